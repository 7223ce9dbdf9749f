// Draws a video on a canvas with the experiment's scaler: first across, then down.

import { CLIP_FILTERS } from "./filters.js";

const CORNERS = `#version 300 es
out vec2 here;
void main() {
  here = vec2(gl_VertexID == 1 ? 2 : 0, gl_VertexID == 2 ? 2 : 0);
  gl_Position = vec4(2.0 * here - 1.0, 0, 1);
}`;

const WEIGHTED_SUM = `#version 300 es
precision highp float;
uniform highp sampler2D picture, taps;
uniform bool down;
in vec2 here;
out vec4 colour;
void main() {
  ivec2 at = ivec2(gl_FragCoord.xy), size = textureSize(taps, 0);
  int place = down ? size.y - 1 - at.y : at.x;
  vec3 sum = vec3(0);
  for (int index = 0; index < size.x; index++) {
    vec2 tap = texelFetch(taps, ivec2(index, place), 0).xy;
    sum += tap.y * texture(picture, down ? vec2(here.x, tap.x) : vec2(tap.x, here.y)).rgb;
  }
  colour = vec4(sum, 1);
}`;

export class Scaler {
  canvas = document.createElement("canvas");
  #gl = this.canvas.getContext("webgl2", { alpha: false, antialias: false, depth: false });
  #sizes = null;

  constructor(name) {
    const gl = this.#gl;
    if (!gl) throw new Error(`this browser has no WebGL 2, which the scaler ${name} needs`);
    this.kernel = CLIP_FILTERS[name];
    this.program = gl.createProgram();
    for (const [kind, text] of [
      [gl.VERTEX_SHADER, CORNERS],
      [gl.FRAGMENT_SHADER, WEIGHTED_SUM],
    ]) {
      const shader = gl.createShader(kind);
      gl.shaderSource(shader, text);
      gl.compileShader(shader);
      gl.attachShader(this.program, shader);
    }
    gl.linkProgram(this.program);
    if (!gl.getProgramParameter(this.program, gl.LINK_STATUS)) {
      throw new Error(`this browser cannot run the scaler ${name}`);
    }
    gl.useProgram(this.program);
    // Texture units: 0 is the frame, 1 the frame scaled across, 2 and 3 the taps of each pass.
    const textures = [0, 1, 2, 3].map((unit) => {
      const texture = gl.createTexture();
      gl.activeTexture(gl.TEXTURE0 + unit);
      gl.bindTexture(gl.TEXTURE_2D, texture);
      gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MIN_FILTER, gl.NEAREST);
      gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MAG_FILTER, gl.NEAREST);
      return texture;
    });
    this.between = gl.createFramebuffer();
    gl.bindFramebuffer(gl.FRAMEBUFFER, this.between);
    gl.framebufferTexture2D(gl.FRAMEBUFFER, gl.COLOR_ATTACHMENT0, gl.TEXTURE_2D, textures[1], 0);
  }

  /** Draws the video's present frame at another size. False if the graphics were lost. */
  draw(video, [fromWidth, fromHeight], width, height) {
    const gl = this.#gl;
    const sizes = [fromWidth, fromHeight, width, height];
    if (`${sizes}` !== this.#sizes) this.#resize(...sizes);
    this.#sizes = `${sizes}`;
    gl.activeTexture(gl.TEXTURE0);
    gl.texImage2D(gl.TEXTURE_2D, 0, gl.RGBA, gl.RGBA, gl.UNSIGNED_BYTE, video);
    this.#pass(0, this.between, width, fromHeight);
    this.#pass(1, null, width, height);
    return !gl.isContextLost();
  }

  close() {
    this.#gl.getExtension("WEBGL_lose_context")?.loseContext();
    this.canvas.remove();
  }

  #resize(fromWidth, fromHeight, width, height) {
    const gl = this.#gl;
    const fill = (unit, stored, columns, rows, ...data) => {
      gl.activeTexture(gl.TEXTURE0 + unit);
      gl.texImage2D(gl.TEXTURE_2D, 0, stored, columns, rows, 0, ...data);
    };
    Object.assign(this.canvas, { width, height });
    fill(1, gl.RGBA8, width, fromHeight, gl.RGBA, gl.UNSIGNED_BYTE, null);
    for (const [unit, from, to] of [
      [2, fromWidth, width],
      [3, fromHeight, height],
    ]) {
      const table = taps(this.kernel, from, to);
      fill(unit, gl.RG32F, table.length / 2 / to, to, gl.RG, gl.FLOAT, table);
    }
  }

  #pass(number, target, width, height) {
    const gl = this.#gl;
    for (const [name, value] of Object.entries({
      picture: number,
      taps: 2 + number,
      down: number,
    })) {
      gl.uniform1i(gl.getUniformLocation(this.program, name), value);
    }
    gl.bindFramebuffer(gl.FRAMEBUFFER, target);
    gl.viewport(0, 0, width, height);
    gl.drawArrays(gl.TRIANGLES, 0, 3);
  }
}

/** For each of `to` pixels, pairs of a source's place, from 0 to 1, and its weight. */
function taps([reach, weightAt], from, to) {
  const stretch = Math.max(1, from / to); // To shrink, a kernel widens.
  const count = Math.max(1, Math.ceil(2 * reach * stretch));
  const table = new Float32Array(2 * count * to);
  for (let place = 0; place < to; place++) {
    const centre = ((place + 0.5) * from) / to;
    const first = Math.floor(reach ? centre - reach * stretch + 0.5 : centre);
    const weights = Array.from({ length: count }, (_, index) => {
      const distance = Math.abs(first + index + 0.5 - centre) / stretch;
      return reach && distance >= reach ? 0 : weightAt(distance);
    });
    const total = weights.reduce((sum, weight) => sum + weight);
    weights.forEach((weight, index) => {
      const source = Math.min(Math.max(first + index, 0), from - 1);
      table.set([(source + 0.5) / from, weight / total], 2 * (place * count + index));
    });
  }
  return table;
}
