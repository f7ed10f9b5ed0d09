import type { Command } from 'commander';
import { print } from './stdout.ts';

/** Each asks the command itself, so it need not be made again for a new release. With no answer, it offers files. */
const SCRIPTS = {
  bash: `_streamroute() {
  local IFS=$'\\n'
  COMPREPLY=($(streamroute __complete "\${COMP_WORDS[@]:1:COMP_CWORD}"))
}
complete -o default -F _streamroute streamroute
`,
  zsh: `_streamroute() {
  local -a found=(\${(f)"$(streamroute __complete "\${(@)words[2,CURRENT]}")"})
  if (( $#found )); then compadd -a found; else _files; fi
}
compdef _streamroute streamroute
`,
  fish: `function __streamroute_complete
  set -l current (commandline -ct)
  set -l found (streamroute __complete (commandline -opc)[2..] "$current")
  if set -q found[1]; printf '%s\\n' $found; else; __fish_complete_path "$current"; end
end
complete -c streamroute -f -a '(__streamroute_complete)'
`,
};

export async function completion(shell: keyof typeof SCRIPTS): Promise<void> {
  await print(SCRIPTS[shell]);
}

/** The last of `words` is being typed. */
export async function complete(program: Command, words: readonly string[]): Promise<void> {
  const typed = words.at(-1) ?? '';
  // bash parts --records=kcat into three words, and the others leave it one.
  const before = words.slice(0, -1).filter((word) => word !== '=');
  const [, flag] = /^(--[\w-]+)=/.exec(typed) ?? [];
  const all = flag
    ? candidates(program, [...before, flag], '').map((choice) => `${flag}=${choice}`)
    : candidates(program, before, typed);
  const found = all.filter((word) => typed === '=' || word.startsWith(typed));
  await print(found.map((word) => `${word}\n`).join(''));
}

function candidates(program: Command, before: readonly string[], typed: string): readonly string[] {
  const help = program.createHelp();
  const command = program.commands.find((each) => each.name() === before[0]) ?? program;
  const awaiting = command.options.find(
    ({ required, long, short }) => required && [long, short ?? long].includes(before.at(-1)),
  );
  if (awaiting) return awaiting.argChoices ?? [];
  if (typed.startsWith('-')) return help.visibleOptions(command).flatMap(({ long }) => long ?? []);
  if (command === program) return help.visibleCommands(program).map((each) => each.name());
  return (before.length === 1 ? command.registeredArguments[0]?.argChoices : undefined) ?? [];
}
