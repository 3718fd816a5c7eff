//! Degrees of latitude and longitude to metres east and north of an origin.

use super::source::Kind;
use crate::mobility::Point;

pub const LATITUDE: Kind = Kind::Within("latitude", -90.0, 90.0);
pub const LONGITUDE: Kind = Kind::Within("longitude", -180.0, 360.0);

/// WGS 84.
const EQUATOR_RADIUS: f64 = 6_378_137.0;
const ECCENTRICITY_SQUARED: f64 = 6.694_379_990_14e-3;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Degrees {
    pub latitude: f64,
    pub longitude: f64,
}

impl Degrees {
    /// `None` for a place that is not on Earth.
    pub fn new(latitude: f64, longitude: f64) -> Option<Self> {
        let valid = latitude.abs() <= 90.0 && (-180.0..=360.0).contains(&longitude);
        valid.then_some(Self {
            latitude,
            longitude,
        })
    }

    /// An azimuthal equidistant projection, with the ellipsoid's curvature at `origin`.
    pub fn project(self, origin: Self, altitude: f64) -> Point {
        let (sin_0, cos_0) = origin.latitude.to_radians().sin_cos();
        let (sin, cos) = self.latitude.to_radians().sin_cos();
        let (sin_turn, cos_turn) = (self.longitude - origin.longitude).to_radians().sin_cos();
        let (east, north) = (cos * sin_turn, cos_0 * sin - sin_0 * cos * cos_turn);
        let chord = east.hypot(north);
        let arc = chord.atan2(sin_0 * sin + cos_0 * cos * cos_turn);
        let stretch = if chord > 0.0 { arc / chord } else { 1.0 };
        let flattened = 1.0 - ECCENTRICITY_SQUARED * sin_0 * sin_0;
        let east_radius = EQUATOR_RADIUS / flattened.sqrt();
        let north_radius = east_radius * (1.0 - ECCENTRICITY_SQUARED) / flattened;
        Point {
            x: east * stretch * east_radius,
            y: north * stretch * north_radius,
            z: altitude,
        }
    }
}

/// The value that a `share` of the values are below. Outliers do not move it.
pub fn quantile(values: impl Iterator<Item = f64>, share: f64) -> Option<f64> {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values.get((values.len() as f64 * share) as usize).copied()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn metres(from: (f64, f64), to: (f64, f64)) -> Point {
        let place = |(latitude, longitude)| Degrees::new(latitude, longitude).unwrap();
        place(to).project(place(from), 0.0)
    }

    #[test]
    fn a_degree_has_its_tabulated_length() {
        // At 45° a degree is 111,132 m of latitude and 78,847 m of longitude.
        assert!((metres((45.0, 7.0), (45.01, 7.0)).y - 1111.32).abs() < 0.01);
        assert!((metres((45.0, 7.0), (45.0, 7.01)).x - 788.47).abs() < 0.01);
    }

    #[test]
    fn the_date_line_is_no_edge() {
        assert!((metres((0.0, 179.999), (0.0, -179.999)).x - 222.64).abs() < 0.01);
    }
}
