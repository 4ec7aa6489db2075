export const JSON_TYPE = 'application/json; charset=utf-8';

export function user(id: string) {
  return { id, name: `User ${id}`, active: true };
}

/** As from a cache: a promise, with no wait. */
export async function findUser(id: string) {
  return user(id);
}
