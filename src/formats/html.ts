import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { View } from '../model/call-tree';
import type { Profile } from '../model/profile';
import { serialise, timelineOf } from '../model/timeline-data';

const BUNDLE = join(__dirname, '../web');

const bundled = (name: string): string => readFileSync(join(BUNDLE, name), 'utf8');
const allow = (text: string): string => `'sha256-${createHash('sha256').update(text).digest('base64')}'`;

/** JSON without `<` cannot end its element, whatever names it holds. */
const inertJson = (value: unknown): string => JSON.stringify(value).replaceAll('<', '\\u003c');

/** The dashboard with the recording inside. Its policy lets it load nothing and run only its own script. */
export function* writeHtml(profile: Profile, view: View): Iterable<string> {
  const script = bundled('dashboard.js').replace(/<(?=\/script|!--)/gi, '\\x3c');
  const style = bundled('dashboard.css');
  const recording = {
    timeline: serialise(timelineOf(profile)),
    view: { metric: view.metric, hideHost: view.guestOnly === true },
  };
  yield `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; script-src ${allow(script)}; style-src ${allow(style)}">
<title>profctl</title>
<link rel="icon" href="data:image/svg+xml,${encodeURIComponent(bundled('dashboard.svg'))}">
<style>${style}</style>
</head>
<body>
<noscript>This page needs JavaScript.</noscript>
<div id="app"></div>
`;
  yield `<script type="application/json" id="recording">${inertJson(recording)}</script>\n`;
  yield `<script type="module">${script}</script>\n`;
  yield `<script type="text/plain" id="licences">\n${bundled('licenses.txt').replaceAll('<', '&lt;')}</script>\n</body>\n</html>\n`;
}
