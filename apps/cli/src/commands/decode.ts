import { Status, StatusError } from '@zonecut/bus';
import { codecV1 } from '@zonecut/contracts';
import {
  INPUT_FORMS,
  type InputForm,
  asBuffer,
  detectForm,
  isDataError,
  readForm,
  textOf,
} from '@zonecut/wire';
import { Command, Option } from 'commander';
import { type ConfigOption, configFrom, configOption } from '../config-option.ts';
import { askCodec } from '../decode/ask.ts';
import { type Input, readInput } from '../decode/input.ts';
import { CommandError } from '../failure.ts';

const { Format } = codecV1;

interface Output {
  readonly format: codecV1.Format;
  print(response: Required<codecV1.TranslateResponse>): string | Uint8Array;
}

const OUTPUTS = {
  text: { format: Format.TEXT, print: ({ text }) => text },
  zone: { format: Format.ZONE, print: ({ zone }) => zone },
  json: { format: Format.JSON, print: ({ json }) => `${json}\n` },
  hex: { format: Format.WIRE, print: ({ wire }) => `${asBuffer(wire).toString('hex')}\n` },
  base64: { format: Format.WIRE, print: ({ wire }) => `${asBuffer(wire).toString('base64')}\n` },
  base64url: { format: Format.WIRE, print: ({ wire }) => `${asBuffer(wire).toString('base64url')}\n` },
  wire: { format: Format.WIRE, print: ({ wire }) => wire },
} satisfies Record<string, Output>;

interface DecodeOptions extends ConfigOption {
  readonly from?: InputForm;
  readonly to: keyof typeof OUTPUTS;
  readonly json?: boolean;
  readonly origin?: string;
}

export function decodeCommand(): Command {
  return new Command('decode')
    .description('show a DNS message, or translate it to another form')
    .argument('[input...]', 'the message, or a file that holds it (default: standard input)')
    .addOption(new Option('--from <form>', 'the form of the input (default: detected)').choices(INPUT_FORMS))
    .addOption(new Option('--to <form>', 'the form to print').choices(Object.keys(OUTPUTS)).default('text'))
    .addOption(new Option('--json', 'the same as --to json').conflicts('to'))
    .option('--origin <name>', 'completes relative names in zone text')
    .addOption(configOption())
    .action(decode);
}

async function decode(words: readonly string[], options: DecodeOptions): Promise<void> {
  if (options.to === 'wire' && process.stdout.isTTY)
    throw new CommandError('--to wire writes raw bytes; send them to a file or a pipe, or use --to hex');
  const config = await configFrom(options);
  const input = await readInput(words);
  if (textOf(input.bytes).trim() === '')
    throw new CommandError(`${input.source}: there is nothing to decode`);
  const form = options.from ?? detectForm(input.bytes);
  const output: Output = OUTPUTS[options.json ? 'json' : options.to];
  try {
    const given = readForm(input.bytes, form, { source: input.source, origin: options.origin });
    const response = await askCodec(config, { ...given, formats: [output.format] });
    process.stdout.write(output.print(response as Required<codecV1.TranslateResponse>));
  } catch (error) {
    throw explainFailure(error, input, form);
  }
}

/** Names the form that was read, since a wrong guess at it is a likely cause. */
function explainFailure(error: unknown, { source }: Input, form: InputForm): unknown {
  if (!(error instanceof StatusError || isDataError(error))) return error;
  const aboutInput = isDataError(error) || error.status === Status.INVALID_ARGUMENT;
  const needsPlace = aboutInput && !error.message.startsWith(`${source}:`);
  return new CommandError(needsPlace ? `${source}, read as ${form}: ${error.message}` : error.message);
}
