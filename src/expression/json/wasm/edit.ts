// Sets and removes an object's own fields while it copies the text.
import { CHANGE_BYTES } from '../layout';
import { CLOSE_BRACE, COMMA, OPEN_BRACE, peek, QUOTE, skipColon, skipSpace, skipString, skipValue } from './check';
import { checkKey, close, copyMember, openObject, out, put, putRange, skipToNext, startCopy } from './copy';
import { isSame } from './tape';

const ANY_DEPTH = -1;

/**
 * Both texts are valid. `changes` is a compact object: its first `sets` fields are set, and the others removed. `table`
 * has room for them all. Gives the end of the result, or 0 if the object has to be decoded and written anew.
 */
export function edit(document: i32, changes: i32, sets: i32, table: i32, to: i32): i32 {
  const tableEnd = listChanges(changes, sets, table);
  let at = skipSpace(document);
  if (peek(at) !== OPEN_BRACE) return 0;
  startCopy(to);
  const object = openObject();
  for (at = skipSpace(at + 1); peek(at) === QUOTE; at = skipToNext(at)) {
    const keyEnd = checkKey(at, object);
    if (keyEnd === 0) return 0;
    const change = changeFor(at, keyEnd - at, table, tableEnd);
    if (change !== 0) putIfDue(change);
    at = change === 0 ? copyMember(at, keyEnd) : skipValue(skipColon(keyEnd), ANY_DEPTH);
  }
  if (at === 0) return 0;
  for (let change = table; change < tableEnd; change += CHANGE_BYTES) putIfDue(change);
  close(CLOSE_BRACE);
  return out;
}

function listChanges(changes: i32, sets: i32, change: i32): i32 {
  for (let at = changes + 1; peek(at) === QUOTE; change += CHANGE_BYTES) {
    const keyEnd = skipString(at);
    const end = skipValue(keyEnd + 1, ANY_DEPTH);
    store<i32>(change, at);
    store<i32>(change, keyEnd, 4);
    store<i32>(change, end, 8);
    store<i32>(change, sets-- > 0, 12);
    at = peek(end) === COMMA ? end + 1 : end;
  }
  return change;
}

function changeFor(key: i32, length: i32, change: i32, tableEnd: i32): i32 {
  for (; change < tableEnd; change += CHANGE_BYTES) {
    const name = load<i32>(change);
    if (load<i32>(change, 4) - name === length && isSame(name, key, length)) return change;
  }
  return 0;
}

function putIfDue(change: i32): void {
  if (load<i32>(change, 12) === 0) return;
  store<i32>(change, 0, 12);
  putRange(load<i32>(change), load<i32>(change, 8));
  put(COMMA);
}
