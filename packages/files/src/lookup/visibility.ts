import { basename } from 'node:path';
import type { ChildEntry } from '../disk/entry.ts';
import type { FilesSettings } from '../config/settings.ts';
import { lastName } from '../disk/paths.ts';

const DOTTED = /(?:^|\/)\.(?!well-known(?:\/|$))/;
// Kubernetes mounts each file of a volume as a link into a folder whose name begins with two dots.
const DOTTED_TARGET = /(?:^|\/)\.(?!well-known(?:\/|$)|\.)/;

/** Decides what a client may see. An entry is judged by the name that it was asked for and by its real one. */
export class Visibility {
  readonly #allowDotfiles: boolean;
  readonly #templateExtensions: readonly string[];
  readonly #templateSourcePattern: RegExp | undefined;

  constructor({ allowDotfiles, templates }: FilesSettings) {
    this.#allowDotfiles = allowDotfiles;
    this.#templateExtensions = Object.keys(templates).sort((one, other) => other.length - one.length);
    const any = this.#templateExtensions.join('|').replace(/[.+]/g, '\\$&');
    // Also what compressors and editors leave beside a template: page.eta.gz, page.eta~, #page.eta#.
    this.#templateSourcePattern = any === '' ? undefined : new RegExp(`(?:${any})(?![a-z0-9])`, 'iu');
  }

  allowsPath(path: string): boolean {
    return this.#allowDotfiles || !DOTTED.test(path);
  }

  allows({ kind, path, realPath, innerPath = '' }: ChildEntry): boolean {
    if (!this.#allowDotfiles && DOTTED_TARGET.test(innerPath)) return false;
    if (kind !== 'file' || this.#templateSourcePattern === undefined) return true;
    if (this.templateExtension(path) !== undefined) return true;
    return (
      !this.#templateSourcePattern.test(lastName(path)) &&
      !this.#templateSourcePattern.test(basename(realPath))
    );
  }

  /** The extension that makes this file a template, if it has one. */
  templateExtension(path: string): string | undefined {
    return this.#templateExtensions.find((extension) => path.toLowerCase().endsWith(extension));
  }
}
