// What is wrong with the open page, by its computed styles: text under WCAG AA contrast, a control without a name,
// something to click or scroll that the keyboard cannot reach, or content wider than the window.
() => {
  const colours = (text) => [...text.matchAll(/rgba?\((.*?)\)/g)].map(([, parts]) => parts.split(",").map(Number));
  const over = ([r, g, b, alpha = 1], below) => [r, g, b].map((part, at) => alpha * part + (1 - alpha) * below[at]);
  const linear = (part) => (part <= 10 ? part / 255 / 12.92 : ((part / 255 + 0.055) / 1.055) ** 2.4);
  const light = ([r, g, b]) => 0.2126 * linear(r) + 0.7152 * linear(g) + 0.0722 * linear(b) + 0.05;
  const contrast = (one, other) => Math.max(light(one), light(other)) / Math.min(light(one), light(other));

  // Several, where there are stripes.
  function backgrounds(element) {
    if (!element) return [[255, 255, 255]];
    const { backgroundColor, backgroundImage } = getComputedStyle(element), below = backgrounds(element.parentElement);
    const own = colours(backgroundImage === "none" ? backgroundColor : backgroundImage);
    return own.flatMap((colour) => below.map((each) => over(colour, each)));
  }

  const faults = new Set(), every = (selector) => [...document.querySelectorAll(selector)];
  const hasText = (element) => element.matches("input, select, textarea") || [...element.childNodes].some((node) => node.nodeType === Node.TEXT_NODE && node.data.trim());
  let least = Infinity;
  for (const element of every("body :not(script, style, option, #js-plotly-tester *)").filter(hasText)) {
    const style = getComputedStyle(element, element.placeholder ? "::placeholder" : null);
    const [r, g, b, alpha = 1] = colours(element instanceof SVGElement ? style.fill : style.color)[0];
    const ratio = Math.min(...backgrounds(element).map((below) => contrast(over([r, g, b, alpha * style.opacity], below), below)));
    least = Math.min(least, ratio);
    if (ratio < 4.5) faults.add(`contrast ${ratio.toFixed(2)}: ${element.outerHTML.slice(0, 80)}`);
  }
  for (const field of every("input:not([type=hidden]), select, textarea")) {
    if (!field.labels.length && !field.ariaLabel) faults.add(`no label: ${field.name}`);
  }
  for (const control of every("main a, main button, main summary, main canvas[role], .scroll")) {
    const usable = !control.matches(".scroll") || control.scrollWidth > control.clientWidth;
    if (usable && control.tabIndex < 0 && !control.closest(".js-plotly-plot")) faults.add(`no tab stop: ${control.outerHTML.slice(0, 80)}`);
  }
  if (document.documentElement.scrollWidth > innerWidth) faults.add("wider than the window");
  return { faults: [...faults], least };
}
