// A figure is drawn when it first comes near the screen, so that a page with hundreds opens at once.
const draw = (place) => {
  if (!place.dataset.figure) return;
  const { data, layout } = JSON.parse(place.dataset.figure);
  delete place.dataset.figure;
  const buttons = [["toImage", "resetScale2d"]];
  Plotly.newPlot(place, data, layout, { responsive: true, displaylogo: false, modeBarButtons: buttons });
};
const watcher = new IntersectionObserver(
  (entries) => entries.filter((entry) => entry.isIntersecting).forEach((entry) => draw(entry.target)),
  { rootMargin: "1500px" },
);
document.querySelectorAll(".plot").forEach((place) => watcher.observe(place));
addEventListener("beforeprint", () => document.querySelectorAll(".plot").forEach(draw));
