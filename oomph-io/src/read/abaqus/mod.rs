//! Abaqus's input format, which CalculiX and many meshers write too: its nodes, elements, sets, surfaces and instances.

mod cards;
mod kinds;
mod sets;

use std::path::Path;

use oomph_element::Cell;

use rustc_hash::FxHashMap;

use self::cards::{Card, Deck, Line};
use self::kinds::{Type, face_named, reorder, type_named};
use self::sets::{Sets, spellings};
use super::contents::{Contents, finite};
use super::cursor::Parsed;
use super::kind::{Kind, Order};
use super::tags::Tags;

const NODES: usize = 0;
const ELEMENTS: usize = 1;

/// The whole model, or one instance of a part. Each list is of its nodes and then of its elements.
#[derive(Default)]
struct Scope {
    tags: [Tags; 2],
    sets: [Sets; 2],
}

#[derive(Default)]
struct Reader {
    contents: Contents,
    /// Each element's nodes, and its kind unless it is no part of the mesh.
    elements: Vec<(Option<Kind>, Vec<u32>)>,
    instances: FxHashMap<String, Scope>,
    /// The faces of the surfaces so far, each with the number of its surface.
    faces: Vec<(i64, Kind, Vec<u32>)>,
    surfaces: Vec<String>,
    length: usize,
}

pub(super) fn read(path: &Path, content: &[u8]) -> Parsed<Contents> {
    let mut deck = Deck::default();
    deck.read(path, content)?;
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
        whole.sets.iter_mut().zip(&scope.sets).for_each(|(sets, own)| sets.take_in(own, name));
        reader.instances.insert(name.to_uppercase(), scope);
    }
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
        let first = self.contents.points.len() as u32;
        for line in &card.lines {
            let (tag, numbers) =
                (card.tag(line, line.words().next().unwrap_or_default())?, card.numbers(line)?);
            finite([1, 2, 3].map(|k| numbers.get(k).copied().unwrap_or(0.0)))
                .and_then(|point| {
                    scope.tags[NODES].define(tag, point, &mut self.contents.points, self.length)
                })
                .map_err(|message| card.error(Some(line), message))?;
        }
        if let Some(name) = card.get("NSET") {
            scope.sets[NODES].add(name, first..self.contents.points.len() as u32);
        }
        Ok(())
    }

    fn read_elements(&mut self, card: &Card, scope: &mut Scope) -> Parsed<()> {
        let (name, first, mut lines) = (card.need("TYPE")?, self.elements.len() as u32, card.lines.iter());
        let own = type_named(name)
            .ok_or_else(|| card.error(None, format!("element type {name:.30} is not supported")))?;
        while let Some(line) = lines.next() {
            let mut words: Vec<_> = line.entries().collect();
            let kind = match own {
                Type::Discrete => None,
                // A beam's last node may only give its orientation.
                Type::Line if name.eq_ignore_ascii_case("B31") => Kind::new(Cell::Line, 2, Order::Vtk),
                Type::Line => Kind::new(Cell::Line, words.len().clamp(3, 4) - 1, Order::Vtk),
                Type::Cell(kind) => Some(kind),
            };
            let count = kind.map_or(0, |kind| kind.nodes);
            while words.len() <= count {
                let next = lines.next().ok_or_else(|| {
                    card.error(Some(line), "the element lacks nodes; is the file cut short?")
                })?;
                words.extend(next.entries());
            }
            if matches!(own, Type::Cell(_)) && words.len() > count + 1 {
                return Err(card.error(
                    Some(line),
                    format!("an element of type {name} has {count} nodes, not {}", words.len() - 1),
                ));
            }
            let find = |word: &&str| {
                scope.tags[NODES]
                    .find(card.tag(line, word)?)
                    .map_err(|message| card.error(Some(line), message))
            };
            let mut nodes = words[1..][..count].iter().map(find).collect::<Parsed<Vec<_>>>()?;
            if let Some(kind) = kind {
                reorder(kind, &mut nodes, &self.contents.points);
            }
            scope.tags[ELEMENTS].insert(card.tag(line, words[0])?, self.elements.len() as u32, self.length);
            self.elements.push((kind, nodes));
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
            if card.get("GENERATE").is_none() {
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
            members.extend(elements.iter().flat_map(|&element| &self.elements[element as usize].1));
        }
        scope.sets[which].add(card.need(["NSET", "ELSET"][which])?, members);
        Ok(())
    }

    fn read_surface(&mut self, card: &Card, scope: &mut Scope) -> Parsed<()> {
        let (name, kind) = (card.need("NAME")?, card.get("TYPE").unwrap_or("ELEMENT").to_uppercase());
        let Some(which) =
            ["NODE", "ELEMENT"].iter().position(|own| *own == kind).filter(|_| card.get("COMBINE").is_none())
        else {
            return Ok(());
        };
        let mut nodes = Vec::new();
        self.surfaces.push(name.to_owned());
        for line in &card.lines {
            let mut words = line.entries();
            let (members, side) =
                (self.members((card, line), words.next().unwrap_or_default(), scope, which)?, words.next());
            if which == NODES {
                nodes.extend(members);
                continue;
            }
            for (kind, own) in members.into_iter().map(|element| &self.elements[element as usize]) {
                if let Some((face, corners)) =
                    kind.zip(side).and_then(|(kind, side)| face_named(kind.cell, side))
                {
                    self.faces.push((
                        -(self.surfaces.len() as i64),
                        face,
                        corners.iter().map(|&k| own[k]).collect(),
                    ));
                }
            }
        }
        scope.sets[NODES].add(name, nodes);
        Ok(())
    }

    /// Sets of elements are numbered from 1, and surfaces from -1 downwards.
    fn finish(self, whole: &Scope) -> Contents {
        let mut contents = Contents { hides_numbers: true, may_repeat: true, ..self.contents };
        let mut groups = vec![Vec::new(); self.elements.len()];
        for ((names, members), number) in whole.sets[ELEMENTS].iter().zip(1..) {
            members.iter().for_each(|&element| groups[element as usize].push(number));
            contents.names.insert((number, None), names);
        }
        for ((kind, nodes), groups) in self.elements.into_iter().zip(groups) {
            if let Some(kind) = kind {
                contents.push(kind, &groups, nodes);
            }
        }
        contents.names.extend(
            self.surfaces.iter().zip(1..).map(|(name, number): (_, i64)| ((-number, None), spellings(name))),
        );
        self.faces.into_iter().for_each(|(surface, kind, corners)| contents.push(kind, &[surface], corners));
        contents.node_sets =
            whole.sets[NODES].iter().map(|(names, members)| (names, members.to_vec())).collect();
        contents
    }
}
