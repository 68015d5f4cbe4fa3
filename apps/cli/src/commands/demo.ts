import { Command, InvalidArgumentError } from 'commander';
import { type DemoOptions, runDemo } from '../demo/demo.ts';

/** Leaves room for the three ports above it. */
const PORTS = { min: 1024, max: 65_532 };

export function demoCommand(version: string): Command {
  return new Command('demo')
    .description('run a small signed Internet on loopback, with the resolver in front of it')
    .option('--port <number>', "the resolver's port, and the first of four to use (default: 5300)", parsePort)
    .option('--bus <url>', 'a NATS server that no other Zonecut uses, for trying the client library')
    .action((options: DemoOptions) => runDemo(options, version));
}

function parsePort(text: string): number {
  if (/^\d+$/.test(text) && Number(text) >= PORTS.min && Number(text) <= PORTS.max) return Number(text);
  throw new InvalidArgumentError(`Give a number from ${PORTS.min} to ${PORTS.max}.`);
}
