import type { Members } from '../members.ts';
import { isBlank, readScalar } from './scalars.ts';
import { type Branch, type SchemaShape, choices, declares } from './shape.ts';

/** Of a union of objects, the alternative whose members can be what was sent, and which declares the most. */
export function closestBranch(shape: SchemaShape, membersFor: (branch: Branch) => Members): Branch {
  let best = shape.objects[0] ?? {};
  if (shape.objects.length === 1) return best;
  let highest = -Infinity;
  for (const branch of shape.objects) {
    const members = membersFor(branch);
    let score = branch.required?.every((key) => Object.hasOwn(members, key)) === false ? -0.5 : 0;
    for (const key of Object.keys(members)) {
      const weight = declares(branch, key) ? 1 : 0;
      score += canBe(members[key], shape.member(branch, key)) ? weight : -1000;
    }
    if (score > highest) [best, highest] = [branch, score];
  }
  return best;
}

// It looks at one level only: to try each alternative in full would take exponential time in a recursive union.
function canBe(value: unknown, shape: SchemaShape): boolean {
  if (shape.allowsAnyType || shape.preprocessor !== undefined || isBlank(value)) return true;
  if (typeof value !== 'string')
    return shape.branches.some((branch) => choices(branch)?.includes(value) ?? true);
  const scalar = readScalar(value, shape);
  if (typeof scalar === 'boolean') return canBe(scalar, shape);
  return scalar !== undefined || shape.nests;
}
