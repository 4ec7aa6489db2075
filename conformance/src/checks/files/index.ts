import type { Section } from '../../engine/check.ts';
import { codings } from './codings.ts';
import { metadata } from './metadata.ts';
import { paths } from './paths.ts';
import { preconditions } from './preconditions.ts';
import { ranges } from './ranges.ts';

export const files: Section = {
  name: 'files',
  title: 'Static files',
  flags: {
    file: { value: 'URL', help: 'A static file of at least 100 bytes' },
    'outside-file': {
      value: 'TEXT',
      help: 'The name of a file that you have put in the folder above the root',
    },
  },
  checks: [...metadata, ...preconditions, ...ranges, ...codings, ...paths],
};
