import { KiB, MiB } from '../server/protocol.ts';

export function count(value: number): string {
  return Math.round(value).toLocaleString('en');
}

export function size(bytes: number): string {
  const magnitude = Math.abs(bytes);
  if (magnitude >= MiB) return `${(bytes / MiB).toFixed(1)} MiB`;
  return magnitude >= KiB ? `${Math.round(bytes / KiB)} KiB` : `${Math.round(bytes)} B`;
}

export function duration(ms: number): string {
  return ms >= 1000 ? `${(ms / 1000).toFixed(1)} s` : `${Number(ms.toPrecision(ms >= 100 ? 3 : 2))} ms`;
}
