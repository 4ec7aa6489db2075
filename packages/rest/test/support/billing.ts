import { z } from 'zod';

export const Line = z.object({ sku: z.string(), quantity: z.number().int().positive() });
export const NewInvoice = z.object({ customer: z.string().min(1), lines: z.array(Line) });
export const Invoice = NewInvoice.extend({ id: z.string(), retries: z.number() });
export type Line = z.infer<typeof Line>;
export type Invoice = z.infer<typeof Invoice>;

export function createStore() {
  const invoices = new Map<string, Invoice>([
    ['7', { id: '7', customer: 'Acme', retries: 0, lines: [{ sku: '007', quantity: 2 }] }],
  ]);
  return {
    list: ({ limit }: { limit?: number | undefined }) => [...invoices.values()].slice(0, limit),
    find: (id: string) => invoices.get(id),
    add(body: z.infer<typeof NewInvoice>): Invoice {
      const invoice = { ...body, id: String(invoices.size + 7), retries: 0 };
      invoices.set(invoice.id, invoice);
      return invoice;
    },
    retry: (invoice: Invoice, args: Record<string, unknown>) => ({ retries: ++invoice.retries, args }),
  };
}
