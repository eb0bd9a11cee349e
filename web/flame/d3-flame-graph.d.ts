// The package has no types. This is the part of it that the page uses.
declare module 'd3-flame-graph' {
  export interface FlameNode<Data> {
    id: number;
    data: Data;
    children?: FlameNode<Data>[];
    descendants(): FlameNode<Data>[];
    x0: number;
    x1: number;
  }

  export interface Chart<Data> {
    (selection: unknown): void;
    width(pixels: number): this;
    height(pixels: number): this;
    cellHeight(pixels: number): this;
    minFrameSize(pixels: number): this;
    inverted(rootOnTop: boolean): this;
    transitionDuration(milliseconds: number): this;
    getName(name: (node: FlameNode<Data>) => string): this;
    setColorMapper(colour: (node: FlameNode<Data>) => string): this;
    tooltip(tooltip: (() => void) & { show(): void; hide(): void }): this;
  }

  export default function flamegraph<Data>(): Chart<Data>;
}
