export interface NewOrderLine {
  product: string;
  quantity: number;
  price: number;
}

const lines = Array.from({ length: 20 }, (_, index) => ({
  id: index + 1,
  product: `Product ${index + 1}`,
  quantity: index + 2,
  price: 9.5 + index,
}));
const invoices = new Map([['7', { lines }]]);

export const customers = new Map([['42', { invoices }]]);

/** Stores nothing, so that each reply is the same. */
export function withId({ product, quantity, price }: NewOrderLine) {
  return { id: lines.length + 1, product, quantity, price };
}

export const ROWS = 1_000_000;

export function row(index: number) {
  return { id: index, product: `Product ${index}`, quantity: index % 10, price: 9.5 };
}
