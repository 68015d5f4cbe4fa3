import { copyFile, mkdir, readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { runTool, scratchFolder } from '@zonecut/lab';
import { expect, test } from 'vitest';

/** Has the process say what became of the bytecode. */
const SPY = `
  import vm from 'node:vm';
  vm.Script = class extends vm.Script {
    constructor(...args) {
      super(...args);
      console.log({ false: 'used', true: 'refused', undefined: 'not offered' }[this.cachedDataRejected]);
    }
  };`;

const run = (program, args = [], before = '') =>
  runTool(
    process.execPath,
    [`--import=data:text/javascript,${encodeURIComponent(before + SPY)}`, program, ...args],
    {
      env: { NODE_OPTIONS: '' },
    },
  );

const printing = (word) => `(function () { console.log('${word}'); })`;

async function rehearsedProgram() {
  const folder = await scratchFolder();
  const [program, code] = [join(folder, 'small.mjs'), join(folder, 'code/small.mjs')];
  const bytecode = `${code}.bytecode`;
  await mkdir(join(folder, 'code'));
  await copyFile(join(import.meta.dirname, 'launcher.js'), program);
  await writeFile(code, printing('old'));
  const rehearse = join(import.meta.dirname, 'rehearse.js');
  await runTool('sh', ['-c', '"$0" "$1" "$2" 3>"$3"', process.execPath, rehearse, program, bytecode]);
  return { program, code, bytecode };
}

test('the built program starts from its bytecode', async () => {
  const program = join(import.meta.dirname, '../../dist/zonecut.js');
  expect(await run(program, ['--version'])).toMatch(/^used\n\d+\.\d+\.\d+\n$/);
});

test('bytecode is passed over if it is of another Node, of other code, damaged or missing', async () => {
  const { program, code, bytecode } = await rehearsedProgram();
  expect(await run(program)).toBe('used\nold\n');

  const otherNode = `Object.defineProperty(process, 'version', { value: 'v99.0.0' });`;
  expect(await run(program, [], otherNode)).toBe('not offered\nold\n');

  await writeFile(code, printing('new'));
  expect(await run(program)).toBe('not offered\nnew\n');
  await writeFile(code, printing('old'));

  await writeFile(bytecode, (await readFile(bytecode, 'latin1')).replace('old', 'odd'), 'latin1');
  expect(await run(program)).toBe('not offered\nold\n');

  await rm(bytecode);
  expect(await run(program)).toBe('not offered\nold\n');
});
