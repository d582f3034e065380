//! The flags that choose a mesh.

use std::f64::consts::TAU;
use std::path::Path;

use oomph_data::Store;
use oomph_element::{Element, Equations, Shape};
use oomph_geom::{Circle, Cylinder, Domain, FishDomain, Parametric, PipeDomain, SectorDomain};
use oomph_mesh::{CoarseMesh, Mesh};

use crate::warnings::ignored;
use crate::{Outcome, finite, positive};

/// The flags that choose a mesh.
#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Mesh")]
pub struct GeometryFlags {
    /// line, square, cube, fish, sector, pipe, or the path of a Gmsh, VTK, Abaqus, Triangle or TetGen file
    #[arg(long, default_value = "square")]
    mesh: String,
    /// Cells along each side of the line, square or cube
    #[arg(long, value_name = "N", default_value_t = 4)]
    cells: usize,
    /// Semi-axes of the sector's ellipse
    #[arg(long, value_name = "A,B", default_value = "1,1", value_parser = semi_axes)]
    semi_axes: [f64; 2],
    /// Multiplies A, and divides B, by 1 + W sin 2πt
    #[arg(long, value_name = "W", default_value_t = 0.0, value_parser = finite, allow_hyphen_values = true)]
    wobble: f64,
    /// Height of the centre of the circle that forms the fish's back
    #[arg(long, value_name = "Y", default_value_t = 0.0, value_parser = finite, allow_hyphen_values = true)]
    y_centre: f64,
}

fn semi_axes(text: &str) -> Result<[f64; 2], String> {
    let (a, b) = text.split_once(',').ok_or("expected two numbers, as in 2,1")?;
    Ok([positive(a)?, positive(b)?])
}

/// Where a mesh's first elements are.
pub enum Geometry {
    /// Cells with no exact shape behind them.
    Cells(CoarseMesh),
    /// Macro elements.
    Domain(Domain),
}

impl GeometryFlags {
    /// How far the sector's wall moves.
    pub fn wobble(&self) -> f64 {
        self.wobble
    }

    /// Makes or reads the geometry.
    pub fn geometry(&self, store: &mut Store) -> Outcome<Geometry> {
        let GeometryFlags { cells, semi_axes: [a, b], wobble, y_centre, .. } = *self;
        for (flags, meshes) in [
            (&["cells"][..], &["line", "square", "cube"][..]),
            (&["semi-axes", "wobble"], &["sector"]),
            (&["y-centre"], &["fish"]),
        ] {
            if !meshes.contains(&self.mesh.as_str()) {
                ignored(flags, &format!("on this mesh; it is for --mesh {}", meshes.join(" or ")));
            }
        }
        Ok(match self.mesh.as_str() {
            "line" => Geometry::Cells(CoarseMesh::grid([cells], [1.0])?),
            "square" => Geometry::Cells(CoarseMesh::grid([cells; 2], [1.0; 2])?),
            "cube" => Geometry::Cells(CoarseMesh::grid([cells; 3], [1.0; 3])?),
            "fish" => Geometry::Domain(FishDomain::new(Circle::new(store, [0.5, y_centre], 1.0)).into()),
            "pipe" => {
                Geometry::Domain(PipeDomain::new(Cylinder::new(store, 1.0), Cylinder::new(store, 2.0)).into())
            }
            "sector" if wobble.abs() >= 1.0 => {
                return Err("--wobble must be between -1 and 1, or the sector collapses".into());
            }
            "sector" => {
                let wall = Parametric::curve(move |at, xi| {
                    let stretch = 1.0 + wobble * (TAU * at.time()).sin();
                    [a * stretch * xi.cos(), b / stretch * xi.sin()]
                });
                Geometry::Domain(SectorDomain::new(wall).into())
            }
            path if Path::new(path).exists() => {
                let cells = oomph_io::read_mesh(path)?;
                if cells.offset() != [0.0; 3] {
                    _ = crate::formula::OFFSET.set(cells.offset());
                }
                Geometry::Cells(cells)
            }
            other => {
                return Err(format!(
                    "there is no file `{other}`, and it is none of line, square, cube, fish, sector, pipe"
                )
                .into());
            }
        })
    }
}

impl Geometry {
    /// The dimension of space.
    pub fn dimension(&self) -> usize {
        match self {
            Geometry::Cells(cells) => cells.dimension(),
            Geometry::Domain(domain) => domain.dimension(),
        }
    }

    /// Puts elements of a degree, with these equations, on the geometry.
    pub fn mesh<const D: usize>(
        self,
        store: &mut Store,
        degree: usize,
        equations: impl Equations<D>,
    ) -> Outcome<Mesh> {
        Ok(match self {
            Geometry::Cells(cells) => {
                let element = Element::<D>::embedding(Shape::cube(cells.shape().dimension(), degree)?)?;
                Mesh::new(store, &cells, element, equations)?
            }
            Geometry::Domain(domain) => {
                Mesh::from_domain(store, domain, Element::<D>::of_degree(degree)?, equations)?
            }
        })
    }
}
