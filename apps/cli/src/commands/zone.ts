import { type ConfiguredZone, configuredZones } from '@zonecut/authority';
import { formatRecord, parseUserName } from '@zonecut/wire';
import { Command } from 'commander';
import { type ConfigOption, configFrom, configOption } from '../config-option.ts';
import { CommandError } from '../failure.ts';
import { printLines, printNote } from '../terminal.ts';

export function zoneCommand(): Command {
  const command = new Command('zone').description("print a zone of the authority's, or its DS record");
  const add = (name: string, description: string): Command =>
    command
      .command(name)
      .description(description)
      .argument('<zone>', 'a name in authority.zones')
      .addOption(configOption());
  add('ds', "print the DS record for the zone's parent").action(printDs);
  add('print', 'print the zone as it is served, with its signatures').action(printZone);
  return command;
}

async function printDs(name: string, options: ConfigOption): Promise<void> {
  const zone = await findZone(name, options);
  if (!zone.signs)
    throw new CommandError(`${zone.apex.toString()} has sign: false, so its keys are not kept here`);
  printLines((await zone.delegationSigners()).map(formatRecord));
}

async function printZone(name: string, options: ConfigOption): Promise<void> {
  const zone = await findZone(name, options);
  printLines((await zone.records()).map(formatRecord));
}

async function findZone(text: string, options: ConfigOption): Promise<ConfiguredZone> {
  const name = parseUserName(text);
  const zone = configuredZones(await configFrom(options), printNote).find(({ apex }) => apex.equals(name));
  if (!zone) throw new CommandError(`${name.toString()} is not in authority.zones`);
  return zone;
}
