// Two versions of an image on one canvas, either side of a divider. Only what is shown is decoded.
// Positions are in the screen's own pixels, so a scale of 1 shows each pixel of the image as one of them.

function startSlider(stage) {
  const byId = (id) => document.getElementById(id);
  const [chooser, left, right, split, strength] = ["image", "left", "right", "split", "strength"].map(byId);
  const sources = document.querySelectorAll("script.comparison");
  const context = stage.getContext("2d");
  const LARGEST_SCALE = 32;
  const GRIP = 18; // CSS pixels either side of the divider
  const checkedOverlays = new Set();
  const view = { x: 0, y: 0, scale: 1, fits: true }; // x and y: the image's point at the canvas's centre
  let comparison, decoded, dragged;

  const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
  const fitScale = () => Math.min(stage.width / comparison.size[0], stage.height / comparison.size[1]);
  const divider = () => Math.round((stage.width * split.value) / 100);

  function picture(url) {
    if (!decoded.has(url)) decoded.set(url, Object.assign(new Image(), { onload: draw, src: url }));
    const image = decoded.get(url);
    if (!image.complete) stage.setAttribute("aria-busy", "true");
    return image;
  }

  function onCanvas([x0, y0, x1, y1]) {
    const x = Math.round(stage.width / 2 - view.x * view.scale);
    const y = Math.round(stage.height / 2 - view.y * view.scale);
    return [x + x0 * view.scale, y + y0 * view.scale, (x1 - x0) * view.scale, (y1 - y0) * view.scale];
  }

  function paint(url, box = [0, 0, ...comparison.size]) {
    const image = picture(url);
    if (!image.complete) return;
    // Enlarged pixels of the original stay squares, so that no interpolation passes for blur.
    context.imageSmoothingEnabled = view.scale < 1 || image.naturalWidth < box[2] - box[0];
    context.imageSmoothingQuality = "high";
    context.drawImage(image, ...onCanvas(box));
  }

  function paintPicture(version) {
    const [whole, detail] = comparison.pictures[comparison.versions[version].picture];
    if (detail) {
      paint(detail, comparison.detail);
      context.save(); // No pixel is painted twice, since the paint may be translucent.
      context.beginPath();
      context.rect(0, 0, stage.width, stage.height);
      context.rect(...onCanvas(comparison.detail).map(Math.round));
      context.clip("evenodd");
    }
    paint(whole);
    if (detail) context.restore();
  }

  function paintVersion(select, from, to) {
    context.save();
    context.beginPath();
    context.rect(from, 0, to - from, stage.height);
    context.clip();
    if (strength.value < 1) paintPicture(0);
    context.globalAlpha = Number(strength.value);
    paintPicture(select.selectedIndex);
    context.restore();
  }

  function paintGuides() {
    const unit = devicePixelRatio;
    context.save();
    context.fillStyle = context.strokeStyle = "white";
    context.shadowColor = "black";
    context.shadowBlur = 3 * unit;
    context.beginPath();
    context.rect(divider() - unit, 0, 2 * unit, stage.height);
    context.roundRect(divider() - 6 * unit, stage.height / 2 - 20 * unit, 12 * unit, 40 * unit, 6 * unit);
    context.fill();
    if (comparison.detail) {
      context.lineWidth = unit;
      context.setLineDash([6 * unit, 6 * unit]);
      context.strokeRect(...onCanvas(comparison.detail));
    }
    context.restore();
  }

  function keepInView() {
    if (view.fits) view.scale = fitScale();
    const within = (centre, side, half) => (side > 2 * half ? clamp(centre, half, side - half) : side / 2);
    view.x = within(view.x, comparison.size[0], stage.width / 2 / view.scale);
    view.y = within(view.y, comparison.size[1], stage.height / 2 / view.scale);
  }

  function draw() {
    stage.width = Math.round(stage.clientWidth * devicePixelRatio); // This also clears it.
    stage.height = Math.round(stage.clientHeight * devicePixelRatio);
    stage.setAttribute("aria-busy", "false");
    keepInView();
    paintVersion(left, 0, divider());
    paintVersion(right, divider(), stage.width);
    context.globalAlpha = 0.75;
    for (const overlay of comparison.overlays) if (checkedOverlays.has(overlay.label)) paint(overlay.url);
    context.globalAlpha = 1;
    paintGuides();
    byId("option").value = `--strength ${strength.value}`;
    byId("zoom").value = `${Math.round(100 * view.scale)} %`;
  }

  // The point that lies (dx, dy) from the canvas's centre stays where it is.
  function zoomTo(scale, dx = 0, dy = 0) {
    const fit = fitScale();
    scale = clamp(scale, Math.min(fit, 1), Math.max(fit, LARGEST_SCALE));
    const shift = 1 / view.scale - 1 / scale;
    Object.assign(view, { x: view.x + dx * shift, y: view.y + dy * shift, scale, fits: false });
    draw();
  }

  function fromCentre(event) {
    return [event.offsetX * devicePixelRatio - stage.width / 2, event.offsetY * devicePixelRatio - stage.height / 2];
  }

  function pan(dx, dy) {
    view.x += (dx * devicePixelRatio) / view.scale;
    view.y += (dy * devicePixelRatio) / view.scale;
    draw();
  }

  function overlaySwitch({ label }) {
    const box = Object.assign(document.createElement("input"), { type: "checkbox" });
    box.checked = checkedOverlays.has(label);
    box.addEventListener("change", () => {
      checkedOverlays[box.checked ? "add" : "delete"](label);
      draw();
    });
    const element = document.createElement("label");
    element.append(box, ` ${label}`);
    return element;
  }

  function open(number) {
    const before = comparison;
    comparison = JSON.parse(sources[number].textContent);
    decoded = new Map();
    chooser.selectedIndex = number;
    byId("steering").hidden = typeof comparison.strength !== "number";
    strength.value = comparison.strength ?? 1;
    const labels = comparison.versions.map((version) => version.label);
    [left, right].forEach((select, first) => {
      const same = labels.indexOf(before?.versions[select.selectedIndex].label);
      select.replaceChildren(...labels.map((label) => new Option(label)));
      select.selectedIndex = same < 0 ? Math.min(first, labels.length - 1) : same;
    });
    byId("overlays").replaceChildren(...comparison.overlays.map(overlaySwitch));
    const item = (textContent) => Object.assign(document.createElement("li"), { textContent });
    byId("notes").replaceChildren(...comparison.notes.map(item));
    view.fits = true;
    draw();
  }

  chooser.addEventListener("change", () => open(chooser.selectedIndex));
  for (const button of document.querySelectorAll("[data-opens]")) {
    button.addEventListener("click", () => {
      open(Number(button.dataset.opens));
      byId("viewer").scrollIntoView();
    });
  }
  for (const select of [left, right]) {
    select.addEventListener("change", () => {
      decoded.clear();
      draw();
    });
  }
  for (const slider of [split, strength]) slider.addEventListener("input", draw);
  byId("smaller").addEventListener("click", () => zoomTo(view.scale / 2));
  byId("larger").addEventListener("click", () => zoomTo(view.scale * 2));
  byId("fit").addEventListener("click", () => {
    view.fits = true;
    draw();
  });
  byId("full").addEventListener("click", () => {
    const box = comparison.detail;
    if (box) Object.assign(view, { x: (box[0] + box[2]) / 2, y: (box[1] + box[3]) / 2 });
    zoomTo(1);
  });

  const isOnDivider = (event) => Math.abs(event.offsetX - divider() / devicePixelRatio) < GRIP;
  stage.addEventListener("pointerdown", (event) => {
    dragged = { movesDivider: isOnDivider(event), x: event.clientX, y: event.clientY };
    stage.setPointerCapture(event.pointerId);
  });
  stage.addEventListener("lostpointercapture", () => (dragged = undefined));
  stage.addEventListener("pointermove", (event) => {
    if (!dragged) {
      stage.style.cursor = isOnDivider(event) ? "ew-resize" : "grab";
    } else if (dragged.movesDivider) {
      split.value = (100 * event.offsetX) / stage.clientWidth;
      draw();
    } else {
      pan(dragged.x - event.clientX, dragged.y - event.clientY);
      Object.assign(dragged, { x: event.clientX, y: event.clientY });
    }
  });
  stage.addEventListener("dblclick", (event) => zoomTo(view.scale < 1 ? 1 : 2 * view.scale, ...fromCentre(event)));
  stage.addEventListener("wheel", (event) => {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    zoomTo(view.scale * 2 ** -clamp(event.deltaY / 100, -0.5, 0.5), ...fromCentre(event));
  });
  stage.addEventListener("keydown", (event) => {
    const step = { ArrowLeft: [-60, 0], ArrowRight: [60, 0], ArrowUp: [0, -60], ArrowDown: [0, 60] }[event.key];
    if (!step) return;
    event.preventDefault();
    pan(...step);
  });
  addEventListener("resize", draw);
  open(0);
}

if (document.getElementById("stage")) startSlider(document.getElementById("stage"));
