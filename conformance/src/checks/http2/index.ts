import type { Section } from '../../engine/check.ts';
import { continuation } from './continuation.ts';
import { control } from './control.ts';
import { fields, pseudoFields } from './fields.ts';
import { flow } from './flow.ts';
import { frames } from './frames.ts';
import { hpack } from './hpack.ts';
import { replies, requests } from './messages.ts';
import { preface } from './preface.ts';
import { property } from './property.ts';
import { settings } from './settings.ts';
import { streams } from './streams.ts';

export const http2: readonly Section[] = [
  preface,
  frames,
  continuation,
  settings,
  control,
  streams,
  flow,
  hpack,
  pseudoFields,
  fields,
  requests,
  replies,
  property,
];
