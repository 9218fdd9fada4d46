// Sphinx's own scores, but a heading that holds the whole query comes before a page that has its words.
var Scorer = {
  score: ([_page, _title, _anchor, _text, score, _file, kind]) => (kind === "title" ? score + 15 : score),
  objNameMatch: 11,
  objPartialMatch: 6,
  objPrio: { 0: 15, 1: 5, 2: -5 },
  objPrioDefault: 0,
  title: 15,
  partialTitle: 7,
  term: 5,
  partialTerm: 2,
};
