import { basename } from 'node:path';
import type { Child } from '../disk/root.ts';
import type { Settings } from '../settings.ts';
import { lastName } from './paths.ts';

const DOTTED = /(?:^|\/)\.(?!well-known(?:\/|$))/;
// Kubernetes mounts each file of a volume as a link into a folder whose name begins with two dots.
const DOTTED_TARGET = /(?:^|\/)\.(?!well-known(?:\/|$)|\.)/;

/** Decides what a client may see. An entry is judged by the name that it was asked for and by its real one. */
export class Visibility {
  readonly #allowDotfiles: boolean;
  readonly #templateExtensions: readonly string[];
  readonly #templateMark: RegExp | undefined;

  constructor({ allowDotfiles, templates }: Settings) {
    this.#allowDotfiles = allowDotfiles;
    this.#templateExtensions = Object.keys(templates).sort((one, other) => other.length - one.length);
    const any = this.#templateExtensions.join('|').replace(/[.+]/g, '\\$&');
    // Also what compressors and editors leave beside a template: page.eta.gz, page.eta~, #page.eta#.
    this.#templateMark = any === '' ? undefined : new RegExp(`(?:${any})(?![a-z0-9])`, 'iu');
  }

  allowsPath(path: string): boolean {
    return this.#allowDotfiles || !DOTTED.test(path);
  }

  allows({ kind, path, realPath, innerPath = '' }: Child): boolean {
    if (!this.#allowDotfiles && DOTTED_TARGET.test(innerPath)) return false;
    if (kind !== 'file' || this.#templateMark === undefined) return true;
    if (this.templateExtension(path) !== undefined) return true;
    return !this.#templateMark.test(lastName(path)) && !this.#templateMark.test(basename(realPath));
  }

  /** The extension that makes this file a template, if it has one. */
  templateExtension(path: string): string | undefined {
    return this.#templateExtensions.find((extension) => path.toLowerCase().endsWith(extension));
  }
}
