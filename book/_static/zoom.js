// Open a figure at a readable size on a tap, since a phone shows its labels far too small.
addEventListener("DOMContentLoaded", () => {
  const WIDTH = 900; // pixels, at which the smallest labels of the widest figures have 12
  const dialog = document.body.appendChild(document.createElement("dialog"));
  dialog.className = "zoom";
  dialog.innerHTML = '<p>Drag to see the rest</p><button autofocus>Close</button><div tabindex="0"></div>';
  dialog.addEventListener("click", () => dialog.close());
  const large = new Image(); // joins the dialog once it has a picture

  for (const picture of document.querySelectorAll(".bd-article img")) {
    const place = picture.closest("a") ?? picture;
    place.insertAdjacentHTML("afterend", '<button class="enlarge">Enlarge the figure</button>');
    const open = (event) => {
      event.preventDefault();
      Object.assign(large, { src: picture.src, alt: picture.alt });
      large.style.width = `${Math.min(Math.max(WIDTH, innerWidth - 40), 0.8 * picture.naturalWidth)}px`;
      dialog.lastChild.append(large);
      dialog.showModal();
      dialog.lastChild.scrollTo(0, 0);
    };
    place.addEventListener("click", open);
    place.nextSibling.addEventListener("click", open);
  }
});
