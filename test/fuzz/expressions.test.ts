import {
  compileExpression,
  compileTemplate,
  EvaluationError,
  ExpressionError,
  toJson,
} from '../../src/expression/index.ts';
import { FUNCTIONS, METHODS } from '../../src/expression/library/index.ts';
import { CASES } from '../expression/conformance-cases.ts';
import { scopeOf } from '../expression/scope.ts';
import { type Dice, fuzz, refusing } from './fuzz.ts';

/** As JSON, so that no check of types at compile time keeps them from a function. */
const AWKWARD =
  String.raw`null true 0 -1 2 0.5 1e308 -1e308 1e999 1e-999 4294967296 9007199254740993 9223372036854775807
  -9223372036854775808 18446744073709551615 123456789012345678901234567890 253402300799999 -62135596800000 "" "a" "é😀"
  "\ud800" "%s%d%.999999999f%" "%.2f%x%e" "%Y-%m-%d%" "(a*)*\\1" "1h" "-99999999999h" "UTC" "+99:99" "Europe/Paris" "9e99"
  "9999-12-31T23:59:59Z" "0001-01-01T00:00:00+23:59" "__proto__" "[1,{" "YQ==" [] [1,"a",null] [[2],[1.5]] ["b","a"]
  [1e999,1] {} {"a":{"b":1}}`.split(/\s+/);
const RECORD = `{${AWKWARD.map((text, at) => `"f${at}":${text}`).join()}}`;
const TYPED = String.raw`b'\xff' timestamp(0) timestamp('9999-12-31T23:59:59Z') duration('-2562047h') optional.none()
  optional.of(1) type(1) (0.0/0.0) (1.0/0.0) 1u {1:2,true:3} value key headers timestamp item`.split(/\s+/);
const OPERATORS = '+ - * / % == != < >= in && ||'.split(' ');
const MACROS = ['all', 'exists', 'exists_one', 'map', 'filter', 'sortBy', 'optMap', 'optFlatMap'];
const WORDS = [
  ...OPERATORS,
  ...String.raw`( ) [ ] { } . .? [? ? : , ' " """ \ \u \U \x r' b' 0x 1e u // ! value`.split(' '),
];
const [functions, methods] = [[...FUNCTIONS], [...METHODS]];

function expressionOf(dice: Dice, depth: number): string {
  if (depth === 0) return dice.oneIn(5) ? `dyn(${dice.pick(TYPED)})` : `value.f${dice.below(AWKWARD.length)}`;
  const inner = () => expressionOf(dice, dice.below(depth));
  const call = (isMethod: boolean) => {
    const [name, overloads] = dice.pick(isMethod ? methods : functions);
    const args = dice.pick(overloads).parameters.map(inner);
    return `${isMethod ? `(${args.shift()}).` : ''}${name}(${args.join()})`;
  };
  if (!dice.oneIn(3)) return call(dice.oneIn(2));
  return dice.pick([
    () => `(${inner()} ${dice.pick(OPERATORS)} ${inner()})`,
    () => `(${inner()} ? ${inner()} : -${inner()})`,
    () => `${inner()}[${dice.pick(['', '?'])}${inner()}]`,
    () => `[${inner()}, ?${inner()}.?a]`,
    () => `{${inner()}: ${inner()}}`,
    () => `${inner()}.${dice.pick(MACROS)}(x, ${dice.pick(['x', `x + ${inner()}`, `x < ${inner()}`])})`,
  ])();
}

function outcomeOf<T>(text: string, compile: (text: string) => T, run: (compiled: T) => unknown) {
  try {
    const compiled = refusing([ExpressionError], () => compile(text));
    return compiled === 'refused' ? 'invalid' : refusing([EvaluationError], () => (run(compiled), 'ran'));
  } catch (error) {
    throw new Error(text, { cause: error });
  }
}

const evaluated = (text: string) =>
  outcomeOf(text, compileExpression, (expression) =>
    JSON.parse(toJson(expression.evaluate(scopeOf(RECORD, expression.reads)))),
  );
const OUTCOMES = ['invalid', 'ran', 'refused'];

fuzz('every function and operator, on awkward values', 10_000, OUTCOMES, (dice) =>
  evaluated(expressionOf(dice, 1 + dice.below(3))),
);

fuzz('damaged expressions', 4000, OUTCOMES, (dice) =>
  evaluated(dice.mutateText(dice.oneIn(2) ? dice.pick(CASES).expr : expressionOf(dice, 2), WORDS)),
);

fuzz('damaged templates', 2000, OUTCOMES, (dice) => {
  const sound = `a-{${expressionOf(dice, dice.below(2))}}.{stream}{'}'}`;
  return outcomeOf(dice.oneIn(2) ? sound : dice.mutateText(sound, WORDS), compileTemplate, (template) =>
    template.render(scopeOf(RECORD, template.reads)),
  );
});

fuzz('deep and long expressions', 40, ['invalid', 'ran'], (dice) => {
  const [open, close] = dice.pick(
    ['(|)', '[|]', '{1:|}', '-|', '!|', 'dyn(|)', '|+1', '|.a', '|[0]', 'true?1:|', '|||true', '[1].map(x,|)'].map(
      (form) => form.split(/\|(.*)/),
    ),
  );
  const times = dice.pick([100, 249, 20_000]);
  const outcome = evaluated(`${open!.repeat(times)}dyn(1)${close!.repeat(times)}`);
  return outcome === 'invalid' ? outcome : 'ran';
});
