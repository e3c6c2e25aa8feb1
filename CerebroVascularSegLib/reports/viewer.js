// The 3D view of the report. It draws the wall as small discs with a depth buffer on a plain
// canvas, so it needs no WebGL, which hospital computers and remote desktops often lack.
(() => {
  const canvas = document.getElementById("viewer");
  const context = canvas.getContext("2d");
  const scene = JSON.parse(canvas.dataset.scene);
  const bytes = (text) => Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0)).buffer;
  const points = new Int16Array(bytes(scene.points)); // LPS, from the centre, in scene.unit mm
  const normals = new Int8Array(bytes(scene.normals));
  const kinds = new Uint8Array(bytes(scene.kinds)); // Rows of scene.colours
  const { width, height } = canvas;
  const picture = context.createImageData(width, height);
  const pixels = new Uint32Array(picture.data.buffer);
  const depths = new Float32Array(width * height);
  const veins = document.getElementById("veins");
  const BLACK = 0xff000000;
  const RADIANS_PER_PIXEL = 0.008;
  const RADIANS_PER_KEY = 0.15;

  // The rows of a view point to the screen's right, to its top, and towards the viewer.
  const SIDES = {
    front: [[1, 0, 0], [0, 0, 1], [0, -1, 0]],
    left: [[0, 1, 0], [0, 0, 1], [1, 0, 0]],
    below: [[1, 0, 0], [0, -1, 0], [0, 0, -1]],
  };
  let view = SIDES.front;
  let centre = [0, 0, 0];
  let zoom = 1;
  let pending = false;

  const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
  const mix = (a, p, b, q) => a.map((value, axis) => p * value + q * b[axis]);

  function turn(across, down) {
    let [right, up, out] = view;
    let [cos, sin] = [Math.cos(across), Math.sin(across)];
    [right, out] = [mix(right, cos, out, sin), mix(out, cos, right, -sin)];
    [cos, sin] = [Math.cos(down), Math.sin(down)];
    view = [right, mix(up, cos, out, -sin), mix(out, cos, up, sin)];
    redraw();
  }

  function pan(across, down) {
    const perPixel = (width / canvas.clientWidth) / currentScale();
    centre = mix(mix(centre, 1, view[0], -across * perPixel), 1, view[1], down * perPixel);
    redraw();
  }

  function currentScale() {
    return (zoom * Math.min(width, height) * scene.unit) / (2 * scene.reach);
  }

  function drawWall(scale) {
    const [[rx, ry, rz], [ux, uy, uz], [ox, oy, oz]] = view;
    const radius = Math.max(0.75, (scale * scene.radius) / scene.unit);
    const hidden = scene.veins.map((isVein) => isVein && !veins.checked);
    pixels.fill(BLACK);
    depths.fill(-Infinity);
    for (let n = 0, at = 0; n < kinds.length; n++, at += 3) {
      const facing = (normals[at] * ox + normals[at + 1] * oy + normals[at + 2] * oz) / 127;
      if (facing < -0.3 || hidden[kinds[n]]) continue;
      const x = points[at] - centre[0];
      const y = points[at + 1] - centre[1];
      const z = points[at + 2] - centre[2];
      const column = width / 2 + scale * (x * rx + y * ry + z * rz);
      const row = height / 2 - scale * (x * ux + y * uy + z * uz);
      const depth = scale * (x * ox + y * oy + z * oz);
      const light = 0.3 + 0.7 * Math.max(facing, 0);
      const [red, green, blue] = scene.colours[kinds[n]];
      const colour = BLACK | ((blue * light) << 16) | ((green * light) << 8) | (red * light);
      const [left, right] = [Math.max(0, Math.ceil(column - radius)), Math.min(width - 1, column + radius)];
      const [top, bottom] = [Math.max(0, Math.ceil(row - radius)), Math.min(height - 1, row + radius)];
      for (let j = top; j <= bottom; j++) {
        for (let i = left; i <= right; i++) {
          const offCentre = ((i - column) ** 2 + (j - row) ** 2) / radius;
          if (offCentre <= radius && depth - offCentre > depths[j * width + i]) {
            depths[j * width + i] = depth - offCentre;
            pixels[j * width + i] = colour;
          }
        }
      }
    }
    context.putImageData(picture, 0, 0);
  }

  function drawLetters(scale) {
    context.font = "20px system-ui, sans-serif";
    context.textAlign = "center";
    context.textBaseline = "middle";
    context.fillStyle = context.strokeStyle = "#fff";
    for (const [name, point] of scene.marks) {
      const offset = mix(point, 1, centre, -1);
      const column = width / 2 + scale * dot(offset, view[0]);
      const row = height / 2 - scale * dot(offset, view[1]);
      context.beginPath();
      context.arc(column, row, 16 * zoom, 0, 2 * Math.PI);
      context.stroke();
      context.fillText(name, column, row - 16 * zoom - 14);
    }
    context.fillStyle = "#a3acba";
    ["LR", "PA", "SI"].forEach((letters, axis) => {
      const [across, up] = [view[0][axis], view[1][axis]];
      if (Math.hypot(across, up) < 0.3) return;
      context.fillText(letters[0], 60 + 40 * across, height - 60 - 40 * up);
      context.fillText(letters[1], 60 - 40 * across, height - 60 + 40 * up);
    });
  }

  function draw() {
    const scale = currentScale();
    pending = false;
    drawWall(scale);
    drawLetters(scale);
  }

  function redraw() {
    if (!pending) requestAnimationFrame(draw);
    pending = true;
  }

  function zoomBy(factor) {
    zoom = Math.min(Math.max(zoom * factor, 0.5), 8);
    redraw();
  }

  canvas.addEventListener("pointerdown", (down) => {
    let last = down;
    canvas.onpointermove = (move) => {
      if (!move.buttons) return;
      const [across, drop] = [move.clientX - last.clientX, move.clientY - last.clientY];
      if (move.shiftKey || move.buttons > 1) pan(across, drop);
      else turn(across * RADIANS_PER_PIXEL, drop * RADIANS_PER_PIXEL);
      last = move;
    };
  });
  canvas.addEventListener("wheel", (event) => {
    if (!event.ctrlKey) return; // The plain wheel scrolls the page. A pinch comes with Ctrl too.
    event.preventDefault();
    zoomBy(event.deltaY < 0 ? 1.15 : 1 / 1.15);
  });
  canvas.addEventListener("keydown", (event) => {
    const step = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key];
    const factor = { "+": 1.3, "-": 1 / 1.3 }[event.key];
    if (step) turn(step[0] * RADIANS_PER_KEY, step[1] * RADIANS_PER_KEY);
    if (factor) zoomBy(factor);
    if (step || factor) event.preventDefault();
  });
  for (const button of document.querySelectorAll("[data-side]")) {
    button.addEventListener("click", () => {
      [view, centre, zoom] = [SIDES[button.dataset.side], [0, 0, 0], 1];
      redraw();
    });
  }
  for (const link of document.querySelectorAll("[data-mark]")) {
    link.addEventListener("click", () => {
      [centre, zoom] = [new Map(scene.marks).get(link.dataset.mark), 3];
      redraw();
    });
  }
  veins?.addEventListener("change", redraw);
  draw();
})();
