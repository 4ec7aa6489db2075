export const http = { sound: undefined, faulty: {} };
