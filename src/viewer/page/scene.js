// Draws tiles with WebGL 2, and tells what is under the pointer. Positions are in metres, with z up.

const ROW = 1024;
const FIELD = 0.6;

const VERTEX_SHADER = `#version 300 es
layout(location = 0) in vec3 position;
layout(location = 1) in vec3 normal;
layout(location = 2) in vec4 colour;
layout(location = 3) in float feature;
uniform mat4 camera;
uniform vec3 offset;
uniform float base;
uniform sampler2D tints;
out vec3 paint; out vec3 facing; out float height;
flat out float number; flat out float isRoom;
void main() {
  vec4 tint = texelFetch(tints, ivec2(int(feature) % ${ROW}, int(feature) / ${ROW}), 0);
  int flags = int(tint.a * 255.0 + 0.5);
  vec3 own = vec3(position.x, -position.z, position.y);
  paint = mix(colour.rgb, tint.rgb, float(flags >> 1) / 127.0);
  facing = vec3(normal.x, -normal.z, normal.y);
  height = own.z + base; number = feature; isRoom = float(flags & 1);
  gl_Position = camera * vec4(own + offset, 1.0);
  gl_PointSize = 5.0;
}`;

const FRAGMENT_SHADER = `#version 300 es
precision highp float;
in vec3 paint; in vec3 facing; in float height;
flat in float number; flat in float isRoom;
uniform float cut, firstNumber, edge;
uniform bool isFace, isPicking, isFlat;
out vec4 result;
void main() {
  // A room shows its floor and its far walls.
  if (height > cut || isFace && isRoom > 0.5 && gl_FrontFacing) discard;
  if (isPicking) {
    int own = int(firstNumber + number);
    result = vec4(ivec4(own, own >> 8, own >> 16, 255) & 255) / 255.0;
    return;
  }
  vec3 way = gl_FrontFacing ? facing : -facing;
  vec3 light = vec3(0.70, 0.71, 0.76) + 0.05 * way.z + vec3(0.36, 0.33, 0.26) * max(0.0, dot(way, vec3(-0.48, -0.52, 0.70)));
  result = isFace ? vec4(isFlat ? paint : paint * light, 1.0) : vec4(paint * 0.45, 1.0) * edge;
}`;

const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];

export class Scene {
  target = [0, 0, 0];
  distance = 100;
  yaw = 0;
  pitch = 0.6;
  cut = Infinity;
  isFlat = false;

  constructor(canvas) {
    const gl = this.gl = canvas.getContext("webgl2");
    if (!gl) throw new Error("This browser has no WebGL 2.");
    this.canvas = canvas;
    this.program = gl.createProgram();
    for (const [kind, source] of [[gl.VERTEX_SHADER, VERTEX_SHADER], [gl.FRAGMENT_SHADER, FRAGMENT_SHADER]]) {
      const shader = gl.createShader(kind);
      gl.shaderSource(shader, source);
      gl.compileShader(shader);
      if (!gl.getShaderParameter(shader, gl.COMPILE_STATUS)) throw new Error(gl.getShaderInfoLog(shader));
      gl.attachShader(this.program, shader);
    }
    gl.linkProgram(this.program);
    gl.useProgram(this.program);
    this.uniforms = new Proxy({}, { get: (known, name) => known[name] ??= gl.getUniformLocation(this.program, name) });
    [gl.BLEND, gl.POLYGON_OFFSET_FILL].forEach(own => gl.enable(own));
    gl.blendFunc(gl.ONE, gl.ONE_MINUS_SRC_ALPHA);
    gl.polygonOffset(1, 2);
  }

  /** Puts a tile on the graphics card. `free` takes it off again. */
  upload({ features, meshes }) {
    const gl = this.gl, buffers = [], tints = gl.createTexture();
    const fill = (target, array) => {
      buffers.push(gl.createBuffer());
      gl.bindBuffer(target, buffers.at(-1));
      gl.bufferData(target, array, gl.STATIC_DRAW);
      return buffers.at(-1);
    };
    const own = meshes.map(({ translation: [x, up, south], columns, parts }) => {
      const array = gl.createVertexArray();
      gl.bindVertexArray(array);
      columns.forEach(([values, size], slot) => {
        fill(gl.ARRAY_BUFFER, values);
        gl.enableVertexAttribArray(slot);
        gl.vertexAttribPointer(slot, size, size === 4 ? gl.UNSIGNED_BYTE : gl.FLOAT, size === 4, 0, 0);
      });
      return { array, origin: [x, -south, up], parts: parts.map(({ mode, indices }) => ({ mode, count: indices.length, buffer: fill(gl.ELEMENT_ARRAY_BUFFER, indices) })) };
    });
    const free = () => {
      buffers.forEach(buffer => gl.deleteBuffer(buffer));
      own.forEach(mesh => gl.deleteVertexArray(mesh.array));
      gl.deleteTexture(tints);
    };
    return { features, meshes: own, tints, free };
  }

  /** `tintOf` gives a feature's colour, and how much of it shows, from 0 to 1. */
  tint(tile, tintOf) {
    const gl = this.gl, rows = Math.ceil(tile.features.length / ROW) || 1, texels = new Uint8Array(4 * ROW * rows);
    tile.features.forEach((feature, index) => {
      const [colour, share] = tintOf(feature, index);
      texels.set([...colour, Math.round(share * 127) << 1 | feature.isRoom], 4 * index);
    });
    gl.bindTexture(gl.TEXTURE_2D, tile.tints);
    gl.texImage2D(gl.TEXTURE_2D, 0, gl.RGBA, ROW, rows, 0, gl.RGBA, gl.UNSIGNED_BYTE, texels);
    gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MIN_FILTER, gl.NEAREST);
  }

  /** To the right, up and towards the eye. */
  axes() {
    const [s, c, rise, run] = [Math.sin(this.yaw), Math.cos(this.yaw), Math.sin(this.pitch), Math.cos(this.pitch)];
    return [[c, s, 0], [-s * rise, c * rise, run], [s * run, -c * run, rise]];
  }

  metresPerPixel() {
    return 2 * Math.tan(FIELD / 2) * this.distance / this.canvas.clientHeight;
  }

  /** Where a point is on the page, unless it is behind the eye. */
  project(point) {
    const [x, y, z] = this.axes().map(axis => dot(axis, point.map((own, index) => own - this.target[index])));
    const scale = this.distance / (this.distance - z) / this.metresPerPixel();
    return scale > 0 ? [this.canvas.clientWidth / 2 + x * scale, this.canvas.clientHeight / 2 - y * scale] : null;
  }

  /** The eye, the direction from there to a place on the page, and the height of the cut. */
  pointer(x, y) {
    const [right, up, back] = this.axes(), step = this.metresPerPixel();
    const across = (x - this.canvas.clientWidth / 2) * step, along = (this.canvas.clientHeight / 2 - y) * step;
    const eye = this.target.map((at, axis) => at + this.distance * back[axis]);
    return [...eye, ...back.map((part, axis) => across * right[axis] + along * up[axis] - this.distance * part), this.cut];
  }

  draw(tiles, isPicking = false) {
    const { gl, canvas, uniforms, distance } = this, [right, up, back] = this.axes();
    const size = [canvas.clientWidth, canvas.clientHeight].map(own => Math.round(own * devicePixelRatio));
    if (canvas.width !== size[0] || canvas.height !== size[1]) [canvas.width, canvas.height] = size;
    const near = distance / 20, far = distance * 200, zoom = 1 / Math.tan(FIELD / 2), depth = (far + near) / (near - far);
    const columns = [0, 1, 2].flatMap(axis => [right[axis] * zoom * size[1] / size[0], up[axis] * zoom, back[axis] * depth, -back[axis]]);
    gl.uniformMatrix4fv(uniforms.camera, false, [...columns, 0, 0, -distance * depth + 2 * far * near / (near - far), distance]);
    gl.viewport(0, 0, ...size);
    gl[this.isFlat ? "disable" : "enable"](gl.DEPTH_TEST);
    gl.depthFunc(gl.LEQUAL);
    gl.clear(gl.COLOR_BUFFER_BIT | gl.DEPTH_BUFFER_BIT);
    gl.uniform1f(uniforms.cut, Math.min(this.cut, 1e30));
    gl.uniform1i(uniforms.isPicking, isPicking);
    gl.uniform1i(uniforms.isFlat, this.isFlat);
    // From afar, edges would blacken a city.
    gl.uniform1f(uniforms.edge, this.isFlat ? 0.8 : Math.min(0.55, 0.08 / this.metresPerPixel()));
    let firstNumber = 1;
    for (const tile of tiles) {
      gl.bindTexture(gl.TEXTURE_2D, tile.tints);
      gl.uniform1f(uniforms.firstNumber, firstNumber);
      firstNumber += tile.features.length;
      for (const { array, origin, parts } of tile.meshes) {
        gl.bindVertexArray(array);
        gl.uniform3fv(uniforms.offset, origin.map((own, axis) => own - this.target[axis]));
        gl.uniform1f(uniforms.base, origin[2]);
        for (const { mode, count, buffer } of parts) {
          if (isPicking && mode === gl.LINES && !this.isFlat) continue;
          gl.uniform1i(uniforms.isFace, mode === gl.TRIANGLES);
          gl.bindBuffer(gl.ELEMENT_ARRAY_BUFFER, buffer);
          gl.drawElements(mode, count, gl.UNSIGNED_INT, 0);
        }
      }
    }
  }

  /** The tile and the feature at a place on the page. It draws their numbers where nothing blends them. */
  pick(tiles, x, y) {
    const { gl, canvas } = this, frame = gl.createFramebuffer(), pixel = new Uint8Array(4);
    gl.bindFramebuffer(gl.FRAMEBUFFER, frame);
    const buffers = [[gl.RGBA8, gl.COLOR_ATTACHMENT0], [gl.DEPTH_COMPONENT24, gl.DEPTH_ATTACHMENT]].map(([format, slot]) => {
      const buffer = gl.createRenderbuffer();
      gl.bindRenderbuffer(gl.RENDERBUFFER, buffer);
      gl.renderbufferStorage(gl.RENDERBUFFER, format, canvas.width, canvas.height);
      gl.framebufferRenderbuffer(gl.FRAMEBUFFER, slot, gl.RENDERBUFFER, buffer);
      return buffer;
    });
    this.draw(tiles, true);
    gl.readPixels(x * devicePixelRatio, canvas.height - y * devicePixelRatio, 1, 1, gl.RGBA, gl.UNSIGNED_BYTE, pixel);
    gl.deleteFramebuffer(frame);
    buffers.forEach(buffer => gl.deleteRenderbuffer(buffer));
    let number = (pixel[0] | pixel[1] << 8 | pixel[2] << 16) - 1;
    const tile = number < 0 ? undefined : tiles.find(own => number < own.features.length || (number -= own.features.length, false));
    return tile && { tile, feature: tile.features[number] };
  }
}
