// Sets the blocks that blocks.py describes. All text arrives as JSON strings and none is evaluated,
// so nothing that a user typed can become markup.

#let report = json(bytes(sys.inputs.report))
#let style = json(bytes(sys.inputs.style))
#let colours = style.colours.pairs().map(((name, code)) => (name, rgb(code))).to-dict()
#let (ink, muted, rule, blue) = (colours.ink, colours.muted, colours.rule, colours.blue)
#let margin = 22mm

// Text

#let inline(run) = {
  if type(run) == str {
    run
  } else if type(run) == array {
    run.map(inline).join()
  } else if run.kind == "symbol" {
    box[#emph(run.letter)#sub(typographic: false, size: 0.72em, baseline: 0.22em, run.index)]
  } else if run.kind == "styled" {
    let body = if run.bold { strong(inline(run.text)) } else { inline(run.text) }
    if run.colour == none { body } else { text(fill: colours.at(run.colour), body) }
  }
}

// For a run with no space in it, such as an address on the web, that might not fit its column.
#let break-anywhere(it) = it.text.clusters().join(sym.zws)

// Blocks

#let caption(body) = text(size: 9pt, inline(body))

#let note(body) = block(above: 0.7em, text(size: 8.5pt, fill: muted, inline(body)))

// Keeps something on one page, unless it is so tall that moving it would leave too large a hole.
#let together(body, most, ..options) = context {
  let is-tall = measure(body, width: page.width - 2 * margin).height > most
  block(breakable: is-tall, width: 100%, ..options, body)
}

#let masthead(it) = {
  grid(
    columns: (1fr, auto),
    column-gutter: 1em,
    text(size: 9.5pt, tracking: 0.06em, fill: blue, weight: "bold", upper(it.label)),
    text(size: 9.5pt, fill: muted, it.standard),
  )
  block(above: 0.55em, below: 1em, line(length: 100%, stroke: 1pt + blue))
  if it.banner != none {
    block(
      width: 100%,
      inset: (x: 9pt, y: 7pt),
      fill: colours.amber.lighten(90%),
      stroke: 0.6pt + colours.amber,
      text(size: 9.5pt, inline(it.banner)),
    )
  }
  block(above: 1.3em, below: 0.9em, par(leading: 0.45em, text(size: 20pt, it.title)))
  text(fill: muted, inline(it.subtitle))
}

#let verdict(it) = {
  let colour = colours.at(it.colour)
  block(
    width: 100%,
    above: 1.1em,
    inset: (x: 12pt, y: 10pt),
    fill: colour.lighten(94%),
    stroke: (left: 3pt + colour),
    {
      block(below: 0.8em, text(size: 16pt, weight: "bold", fill: colour, it.word))
      inline(it.text)
    },
  )
}

#let fields(it) = {
  set text(size: 10pt)
  table(
    columns: (44mm, 1fr),
    stroke: (_, y) => if y > 0 { (top: 0.4pt + rule) },
    inset: (x, _) => (left: if x == 0 { 0pt } else { 8pt }, right: 0pt, y: 4.5pt),
    ..it.rows.map(((name, value)) => (text(fill: muted, inline(name)), inline(value))).flatten()
  )
}

#let ruled(it) = {
  if it.caption != none { block(sticky: true, below: 0.7em, caption(it.caption)) }
  set text(size: 9.5pt, number-width: "tabular")
  show regex("[^ \n]{16,}"): break-anywhere
  let totals = it.rows.len() + 1 - it.totals
  table(
    columns: it.columns.map(column => if column.share == 0 { auto } else { column.share * 1fr }),
    align: (x, y) => (
      (left: left, right: right).at(it.columns.at(x).align) + if y == 0 { bottom } else { top }
    ),
    inset: (x, _) => (
      left: if x == 0 { 0pt } else if it.columns.at(x).align == "left" { 11pt } else { 4pt },
      right: 0pt,
      y: 4pt,
    ),
    stroke: (_, y) => (
      top: if y == 0 { 0.8pt + ink } else if y in (1, totals) { 0.5pt + ink } else { 0.3pt + rule },
      bottom: if y == 0 { 0.5pt + ink } else { 0.3pt + rule },
    ),
    table.header(..it.columns.map(column => inline(column.heading))),
    ..it.rows.map(row => row.map(inline)).flatten(),
    table.hline(stroke: 0.8pt + ink),
  )
  if it.note != none { note(it.note) }
}

#let picture(it) = block(breakable: false, above: 1.1em, below: 1.1em, width: 100%, {
  align(center, image(bytes(it.svg), format: "svg", alt: it.description))
  block(above: 0.6em, caption(it.caption))
})

#let signature(it) = block(breakable: false, above: 22mm, width: 100%, grid(
  columns: (3fr, 1.4fr),
  column-gutter: 14mm,
  ..(it.signer, it.date).map(body => {
    block(below: 0.6em, line(length: 100%, stroke: 0.5pt + ink))
    text(size: 9.5pt, inline(body))
  })
))

#let renderers = (
  masthead: masthead,
  verdict: verdict,
  heading: it => heading(level: it.level, numbering: (..n) => numbering("1.1", ..n) + h(0.35em), it.text),
  paragraph: it => block(sticky: it.sticky, par(justify: true, inline(it.text))),
  bullets: it => list(..it.items.map(inline)),
  fields: it => together(fields(it), 80mm),
  table: it => together(ruled(it), if it.sticky { 120mm } else { 85mm }, sticky: it.sticky, spacing: 1.3em),
  picture: picture,
  signature: signature,
)

// Page

#set document(title: report.title, author: report.authors)
#set text(
  font: style.fonts,
  size: 10.5pt,
  fill: ink,
  lang: report.language,
  region: report.region,
  hyphenate: false,
)
#set par(leading: 0.6em, spacing: 0.95em)
#set list(marker: text(fill: muted)[–], spacing: 0.7em)
#set page(
  paper: "a4",
  margin: margin,
  header: context if here().page() > 1 {
    set text(size: 8.5pt, fill: muted)
    grid(columns: (1fr, auto), column-gutter: 1em, report.header.first(), inline(report.header.last()))
  },
  footer: context {
    set text(size: 8.5pt, fill: muted)
    let pages = report.pages.replace("{page}", str(here().page()))
    grid(
      columns: (1fr, auto),
      column-gutter: 1em,
      report.footer,
      pages.replace("{pages}", str(counter(page).final().first())),
    )
  },
)
#show heading: set text(fill: blue)
#show heading.where(level: 1): set text(size: 13pt)
#show heading.where(level: 1): set block(above: 1.6em, below: 0.8em)
#show heading.where(level: 2): set text(size: 11pt)
#show heading.where(level: 2): set block(above: 1.4em, below: 0.75em)

#show regex("[^ \n]{28,}"): break-anywhere

#for it in report.blocks { renderers.at(it.kind)(it) }
