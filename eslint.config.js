import js from '@eslint/js';
import nx from '@nx/eslint-plugin';
import { defineConfig } from 'eslint/config';
import typescript from 'typescript-eslint';

const TESTS = ['**/*.test.ts', '**/test/**/*.ts'];
const NATS = ['@nats-io/*'];

/** The libraries that each library may import, lowest first. */
const LAYERS = {
  wire: [],
  dnssec: ['wire'],
  transport: ['wire'],
  upstream: ['wire', 'transport'],
  contracts: ['wire'],
  revalidation: ['wire', 'contracts'],
  bus: ['wire', 'contracts'],
  config: ['wire', 'transport', 'upstream'],
  anchors: ['wire', 'dnssec', 'config'],
  evidence: ['wire', 'dnssec', 'contracts', 'config', 'anchors'],
  telemetry: [],
  storage: [],
  tlog: [],
  serving: ['wire', 'transport', 'config', 'telemetry'],
  client: ['wire', 'dnssec', 'transport', 'upstream', 'contracts', 'bus'],
};

/** Services meet only in the command line, and only the bus knows NATS. Tests may also use the lab. */
function boundaries(alsoAllowed) {
  const allow = (sourceTag, tags) => ({
    sourceTag,
    onlyDependOnLibsWithTags: [...tags, ...alsoAllowed],
    bannedExternalImports: sourceTag === 'lib:bus' ? [] : NATS,
  });
  const libraries = Object.entries(LAYERS).map(([name, below]) =>
    allow(
      `lib:${name}`,
      below.map((library) => `lib:${library}`),
    ),
  );
  const depConstraints = [
    ...libraries,
    allow('service', ['lib']),
    allow('cli', ['lib', 'service']),
    allow('lab', ['lib:wire']),
    allow('tooling', []),
  ];
  return { '@nx/enforce-module-boundaries': ['error', { depConstraints }] };
}

export default defineConfig(
  { ignores: ['dist', '.nx', '.node24', '**/generated'] },
  js.configs.recommended,
  { plugins: { '@nx': nx }, rules: boundaries([]) },
  {
    files: ['**/*.ts', '**/*.tsx'],
    ignores: TESTS,
    extends: [typescript.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-confusing-void-expression': ['error', { ignoreArrowShorthand: true }],
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
      '@typescript-eslint/switch-exhaustiveness-check': [
        'error',
        { considerDefaultExhaustiveForUnions: true },
      ],
    },
  },
  { files: TESTS, extends: [typescript.configs.recommended], rules: boundaries(['lab']) },
);
