import { expect, test } from 'vitest';
import { PATIENCE, scene } from '../control/support';
import { serve, zoned } from './support';

test('a probe needs no token and a scraper does, by whatever name they come', async () => {
  const daemon = await serve();
  expect(await (await fetch(`${daemon.address.origin}/healthz`)).text()).toBe('ok\n');
  const [host, authorization] = ['profctl.internal', `Bearer ${daemon.token}`];
  expect(await daemon.statusOf('/healthz', { host })).toBe(200);
  expect(await daemon.statusOf('/metrics')).toBe(401);
  expect(await daemon.statusOf('/metrics', { host, authorization: 'Bearer wrong' })).toBe(401);
  expect(await daemon.statusOf('/metrics', { host, authorization })).toBe(200);
  expect(await daemon.statusOf('/api/overview', { host, authorization })).toBe(403);
});

test('/metrics counts samples and the store, in the text format', async () => {
  const where = scene();
  const daemon = await serve(where, '--auto', '--store', 'store');
  const pid = await zoned(where);
  await daemon.sampled(pid, 10);
  const scrape = () => fetch(`${daemon.address.origin}/metrics?token=${daemon.token}`);
  await expect.poll(async () => (await scrape()).text(), PATIENCE).toMatch(/^profctl_store_bytes [1-9]/m);
  const response = await scrape();
  expect(response.headers.get('content-type')).toContain('version=0.0.4');
  const text = await response.text();
  const series = text.split('\n').filter((line) => line && !line.startsWith('#'));
  for (const line of series) {
    expect(line).toMatch(/^profctl_\w+(\{\w+="[^"]*"(,\w+="[^"]*")*\})? \d+$/);
    expect(text).toContain(`# TYPE ${/^\w+/.exec(line)[0]} `);
  }
  const values = Object.fromEntries(series.map((line) => line.split(' ')).map(([name, it]) => [name, Number(it)]));
  expect(values['profctl_targets{state="recording"}']).toBe(1);
  expect(values[`profctl_samples_total{pid="${pid}"}`]).toBeGreaterThan(10);
  expect(values[`profctl_samples_dropped_total{pid="${pid}"}`]).toBe(0);
  expect(text).not.toContain('push');
});
