import 'uplot/dist/uPlot.min.css';
import './styles/base.css';
import './styles/layout.css';
import './styles/tables.css';
import './styles/graphs.css';
import './styles/history.css';
import { render } from 'preact';
import { daemonSource } from './source/daemon-source';
import { embeddedSource } from './source/embedded-source';
import { App } from './views/app';

// src/formats/html.ts writes this element.
const embedded = JSON.parse(document.getElementById('recording')?.textContent ?? 'null');
const source = embedded
  ? embeddedSource(embedded.timeline)
  : daemonSource(new URLSearchParams(location.search).get('token') ?? '');

render(<App source={source} opening={embedded?.view ?? {}} />, document.getElementById('app') as HTMLElement);
