// Sets and removes an object's own fields while it copies the text.
import { CHANGE_BYTES } from '../layout';
import { CLOSE_BRACE, CLOSE_BRACKET, COLON, COMMA, OPEN_BRACE, QUOTE } from './check';
import { peek, skipColon, skipSpace, skipString, skipValue } from './check';
import { checkKey, close, copyMember, openObject, out, put, putRange, skipToNext, startCopy } from './copy';
import { isSame } from './tape';

const ANY_DEPTH = -1;

/**
 * All texts are valid. `names` and `values` are compact lists: a name with a value is set, and the others are removed.
 * `table` has room for each. Gives the end of the result, or 0 if the object has to be decoded and written anew.
 */
export function edit(document: i32, names: i32, values: i32, table: i32, to: i32): i32 {
  const tableEnd = listChanges(names + 1, values + 1, table);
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

function listChanges(name: i32, value: i32, change: i32): i32 {
  for (; peek(name) === QUOTE; change += CHANGE_BYTES) {
    const nameEnd = skipString(name);
    const hasValue = peek(value) !== CLOSE_BRACKET;
    const valueEnd = hasValue ? skipValue(value, ANY_DEPTH) : value;
    store<i32>(change, name);
    store<i32>(change, nameEnd, 4);
    store<i32>(change, hasValue ? value : 0, 8);
    store<i32>(change, valueEnd, 12);
    name = skipToNext(nameEnd);
    value = skipToNext(valueEnd);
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
  if (load<i32>(change, 8) === 0) return;
  putRange(load<i32>(change), load<i32>(change, 4));
  put(COLON);
  putRange(load<i32>(change, 8), load<i32>(change, 12));
  put(COMMA);
  store<i32>(change, 0, 8);
}
