import fc from 'fast-check';
import { expect, test } from 'vitest';
import { type Row, RowTable } from '../../src/model/row-table';

test('rows are summed by stack and labels, and keep their first order as the table grows', () => {
  const row = fc.record({ stack: fc.nat(150), labels: fc.nat(3), value: fc.integer(), blocks: fc.nat(2) });
  fc.assert(
    fc.property(fc.array(row, { maxLength: 1500, size: 'max' }), (rows) => {
      const table = new RowTable();
      const sums = new Map<string, Row>();
      for (const { stack, labels, value, blocks } of rows) {
        table.add(stack, labels, value, blocks);
        const sum = sums.get(`${stack} ${labels}`) ?? { value: 0, blocks: 0 };
        sums.set(`${stack} ${labels}`, { stack, labels, value: sum.value + value, blocks: sum.blocks + blocks });
      }
      expect([...table.rows()]).toEqual([...sums.values()].filter(({ value }) => value !== 0));
      expect(table.total()).toBe(rows.reduce((total, { value }) => total + value, 0));
    }),
  );
});
