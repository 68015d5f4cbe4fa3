import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from './installation.ts';

const PAGES = ['README.md', ...readdirSync(join(ROOT, 'docs')).map((file) => `docs/${file}`)].filter((file) =>
  file.endsWith('.md'),
);

/** The fenced blocks of the README and the manual that are in this language. `place` is `FILE:LINE`. */
export function examplesIn(language) {
  const examples = PAGES.flatMap((page) => {
    const text = readFileSync(join(ROOT, page), 'utf8');
    return [...text.matchAll(/^( *)```(\w*)\n(.*?)^ *```$/gms)]
      .filter((match) => match[2] === language)
      .map(({ 1: indent, 3: code, index }) => ({
        place: `${page}:${text.slice(0, index).split('\n').length}`,
        code: code.replaceAll(new RegExp(`^${indent}`, 'gm'), ''),
      }));
  });
  if (examples.length === 0) throw new Error(`the manual has no example in ${language}`);
  return examples;
}
