export const ORIGIN = 'https://app.example';
export const TOKEN = 'c2f1d6a09b7e4c58a3d1f0e9b8a7c6d5';
