//! Abaqus's input format, which CalculiX and many meshers write too: its nodes, elements, sets, surfaces and instances.

mod cards;
mod kinds;
mod left_out;
mod sets;
mod surfaces;

use std::path::Path;

use oomph_element::Cell;

use rustc_hash::FxHashMap;

use self::cards::{Card, Deck, Line};
use self::kinds::{Family, is_middle, reorder, type_named};
use self::sets::Sets;
use self::surfaces::FaceCounts;
use super::contents::{Contents, finite};
use super::cursor::Parsed;
use super::kind::{Kind, Order};
use super::tags::Tags;

const NODES: usize = 0;
const ELEMENTS: usize = 1;
const FACES: usize = 2;

/// The whole model, or one instance of a part. Each list is of its nodes, its elements and then any faces.
#[derive(Default)]
struct Scope {
    tags: [Tags; 2],
    sets: [Sets; 3],
}

struct Element {
    family: Family,
    /// The place of its type's name among the reader's.
    type_index: usize,
    /// It has none if it is no part of the mesh.
    kind: Option<Kind>,
    nodes: Vec<u32>,
}

#[derive(Default)]
struct Reader {
    contents: Contents,
    elements: Vec<Element>,
    types: Vec<String>,
    instances: FxHashMap<String, Scope>,
    face_counts: FaceCounts,
    length: usize,
}

pub(super) fn read(path: &Path, content: &[u8]) -> Parsed<Contents> {
    let deck = Deck::of_job(path, content)?;
    if deck.cards.is_empty() {
        return Err("the file has no keyword, so it is not an Abaqus file. AVS's UCD format has the same ending, and cannot be read".into());
    }
    let (mut reader, mut whole) = (Reader { length: deck.length, ..Reader::default() }, Scope::default());
    let (mut parts, mut rest) = (FxHashMap::default(), &deck.cards[..]);
    let has_instances = rest.iter().any(|card| card.keyword == "INSTANCE");
    while let Some(card) = rest.split_off_first() {
        if !["PART", "INSTANCE"].contains(&card.keyword.as_str()) {
            reader.read_card(card, &mut whole)?;
            continue;
        }
        let end = rest.iter().position(|own| own.keyword == format!("END{}", card.keyword));
        let inside = end
            .and_then(|end| rest.split_off(..end))
            .ok_or_else(|| card.error(None, "it has no end; is the file cut short?"))?;
        let part: &[Card] = if card.keyword == "INSTANCE" {
            parts
                .get(&card.need("PART")?.to_uppercase())
                .copied()
                .ok_or_else(|| card.error(None, "there is no such part"))?
        } else if has_instances {
            parts.insert(card.need("NAME")?.to_uppercase(), inside);
            continue;
        } else {
            &[]
        };
        let (first, name, mut scope) = (reader.contents.points.len(), card.need("NAME")?, Scope::default());
        part.iter().chain(inside).try_for_each(|card| reader.read_card(card, &mut scope))?;
        place_instance(card, &mut reader.contents.points[first..])?;
        let part = card.get("PART").unwrap_or(name);
        whole.sets.iter_mut().zip(&scope.sets).for_each(|(sets, own)| sets.take_in(own, name, part));
        reader.instances.insert(name.to_uppercase(), scope);
    }
    let elements = left_out::elements(&reader.elements, &reader.types, reader.contents.points.len());
    reader.contents.warnings.extend(elements.into_iter().chain(left_out::joints(&deck.cards)));
    Ok(reader.finish(&whole))
}

/// Moves the points of an instance by its first line of data, and then turns them about the axis of its second.
fn place_instance(card: &Card, points: &mut [[f64; 3]]) -> Parsed<()> {
    for (index, line) in card.lines.iter().enumerate().take(2) {
        let mut numbers = card.numbers(line)?;
        numbers.resize(7, 0.0);
        let (from, (sin, cos)) = ([0, 1, 2].map(|k| numbers[k]), numbers[6].to_radians().sin_cos());
        let along = [0, 1, 2].map(|k| numbers[3 + k] - from[k]);
        let axis = along.map(|own| own / along[0].hypot(along[1]).hypot(along[2]));
        for x in points.iter_mut() {
            let arm = [0, 1, 2].map(|k| x[k] - from[k]);
            let height: f64 = (0..3).map(|k| axis[k] * arm[k]).sum();
            let across =
                |k: usize| axis[(k + 1) % 3] * arm[(k + 2) % 3] - axis[(k + 2) % 3] * arm[(k + 1) % 3];
            let turned = |k: usize| from[k] + cos * arm[k] + sin * across(k) + (1.0 - cos) * height * axis[k];
            let moved = [0, 1, 2].map(|k| if index == 0 { x[k] + from[k] } else { turned(k) });
            *x = finite(moved).map_err(|message| card.error(Some(line), message))?;
        }
    }
    Ok(())
}

impl Reader {
    fn read_card(&mut self, card: &Card, scope: &mut Scope) -> Parsed<()> {
        match card.keyword.as_str() {
            "NODE" => self.read_nodes(card, scope),
            "ELEMENT" => self.read_elements(card, scope),
            "NSET" => self.read_set(card, scope, NODES),
            "ELSET" => self.read_set(card, scope, ELEMENTS),
            "SURFACE" => self.read_surface(card, scope),
            "SYSTEM" if card.lines.is_empty() => Ok(()),
            "NGEN" | "NFILL" | "NCOPY" | "NMAP" | "ELGEN" | "ELCOPY" | "SYSTEM" => Err(card.error(
                None,
                "this keyword is not supported; export the mesh with every node and element listed",
            )),
            _ => Ok(()),
        }
    }

    fn read_nodes(&mut self, card: &Card, scope: &mut Scope) -> Parsed<()> {
        if card.get("SYSTEM").is_some_and(|system| !system.eq_ignore_ascii_case("R")) {
            return Err(card.error(None, "only rectangular coordinates are supported"));
        }
        let (points, mut members) = (&mut self.contents.points, Vec::new());
        for line in &card.lines {
            let (tag, numbers) =
                (card.tag(line, line.words().next().unwrap_or_default())?, card.numbers(line)?);
            let point = finite([1, 2, 3].map(|k| numbers.get(k).copied().unwrap_or(0.0)))
                .map_err(|message| card.error(Some(line), message))?;
            let index = scope.tags[NODES].get(tag).unwrap_or_else(|| {
                scope.tags[NODES].insert(tag, points.len() as u32, self.length);
                points.push(point);
                points.len() as u32 - 1
            });
            // Of several definitions, the last holds.
            points[index as usize] = point;
            members.push(index);
        }
        if let Some(name) = card.get("NSET") {
            scope.sets[NODES].add(name, members);
        }
        Ok(())
    }

    fn read_elements(&mut self, card: &Card, scope: &mut Scope) -> Parsed<()> {
        let (name, first, mut lines) = (card.need("TYPE")?, self.elements.len() as u32, card.lines.iter());
        let (family, of_type) = type_named(name)
            .ok_or_else(|| card.error(None, format!("element type {name:.30} is not supported")))?;
        let mut has_spare = false;
        self.types.push(name.to_uppercase());
        while let Some(line) = lines.next() {
            let mut words: Vec<_> = line.entries().collect();
            let (mut kind, count) = (of_type, of_type.map_or(0, |kind| kind.nodes));
            let is_line = kind.is_some_and(|kind| kind.cell == Cell::Line);
            while words.len() <= count {
                let next = lines.next().filter(|_| !is_line).ok_or_else(|| {
                    card.error(
                        Some(line),
                        format!("the element has fewer than {count} nodes; is the file cut short?"),
                    )
                })?;
                words.extend(next.entries());
            }
            has_spare |= !is_line && kind.is_some() && words.len() > count + 1;
            let find = |word: &&str| {
                scope.tags[NODES]
                    .find(card.tag(line, word)?)
                    .map_err(|message| card.error(Some(line), message))
            };
            let mut nodes = words[1..][..count].iter().map(find).collect::<Parsed<Vec<_>>>()?;
            if let (&[start, end], Some(Ok(third))) = (&nodes[..], words.get(3).map(find))
                && is_middle([start, end, third].map(|node| self.contents.points[node as usize]))
                && !name.eq_ignore_ascii_case("B31")
            {
                nodes.push(third);
                kind = Kind::new(Cell::Line, 3, Order::Vtk);
            }
            if let Some(kind) = kind {
                reorder(kind, &mut nodes, &self.contents.points);
            }
            scope.tags[ELEMENTS].insert(card.tag(line, words[0])?, self.elements.len() as u32, self.length);
            self.elements.push(Element { family, type_index: self.types.len() - 1, kind, nodes });
        }
        if has_spare {
            self.contents
                .warnings
                .push(card.error(None, format!("nodes beyond those of the type {name} are ignored")));
        }
        if let Some(name) = card.get("ELSET") {
            scope.sets[ELEMENTS].add(name, first..self.elements.len() as u32);
        }
        Ok(())
    }

    /// The scope whose numbers a card uses.
    fn scope_of<'a>(&'a self, card: &Card, scope: &'a Scope) -> Parsed<&'a Scope> {
        let Some(name) = card.get("INSTANCE") else { return Ok(scope) };
        self.instances.get(&name.to_uppercase()).ok_or_else(|| card.error(None, "there is no such instance"))
    }

    /// The nodes or elements that one entry of a line stands for: a number, that with an instance's name, or a set.
    fn members(
        &self,
        (card, line): (&Card, &Line),
        word: &str,
        scope: &Scope,
        which: usize,
    ) -> Parsed<Vec<u32>> {
        let (own, tag) = match word
            .rsplit_once('.')
            .and_then(|(name, tag)| Some((self.instances.get(&name.to_uppercase())?, tag)))
        {
            Some(found) => found,
            None => (self.scope_of(card, scope)?, word),
        };
        let found = match tag.parse() {
            Ok(tag) => own.tags[which].get(tag).map(|index| vec![index]),
            Err(_) => own.sets[which].get(tag).map(<[u32]>::to_vec),
        };
        let what = ["node", "element"][which];
        found.ok_or_else(|| card.error(Some(line), format!("there is no {what} or set {word:.30}")))
    }

    fn read_set(&mut self, card: &Card, scope: &mut Scope, which: usize) -> Parsed<()> {
        let mut members = Vec::new();
        for line in &card.lines {
            if !card.has_flag("GENERATE") {
                for word in line.entries() {
                    members.extend(self.members((card, line), word, scope, which)?);
                }
                continue;
            }
            let range = line.entries().map(|word| card.tag(line, word)).collect::<Parsed<Vec<_>>>()?;
            let (&[first, last, ..], step) = (&range[..], range.get(2).copied().unwrap_or(1)) else {
                return Err(card.error(Some(line), "a range has a first and a last number"));
            };
            members.extend(self.scope_of(card, scope)?.tags[which].among(first..=last, step.max(1)));
        }
        if let Some(name) = card.get("ELSET").filter(|_| which == NODES) {
            let elements = self.scope_of(card, scope)?.sets[ELEMENTS].get(name).unwrap_or_default();
            members.extend(elements.iter().flat_map(|&element| &self.elements[element as usize].nodes));
        }
        scope.sets[which].add(card.need(["NSET", "ELSET"][which])?, members);
        Ok(())
    }

    /// Sets of elements are numbered from 1, and surfaces from -1 downwards.
    fn finish(mut self, whole: &Scope) -> Contents {
        let mut contents =
            Contents { hides_numbers: true, may_repeat: true, ..std::mem::take(&mut self.contents) };
        let sets = |which: usize| whole.sets[which].iter(&whole.sets);
        let mut groups = vec![Vec::new(); self.elements.len()];
        for ((names, members), number) in sets(ELEMENTS).zip(1..) {
            members.iter().for_each(|&element| groups[element as usize].push(number));
            contents.names.insert((number, None), names);
        }
        for (element, groups) in self.elements.iter().zip(groups) {
            if let Some(kind) = element.kind {
                contents.push_reduced(kind, &groups, &element.nodes);
            }
        }
        for ((names, members), number) in sets(FACES).zip(1_i64..) {
            for (kind, nodes) in members.iter().filter_map(|&face| self.face(face)) {
                contents.push_reduced(kind, &[-number], &nodes);
            }
            contents.names.insert((-number, None), names);
        }
        contents.node_sets = sets(NODES).map(|(names, members)| (names, members.to_vec())).collect();
        contents
    }
}
