//! The models against their definitions.

use super::model::*;
use super::properties::check_against_brute_force;
use super::*;

const AREA: Area = Area {
    width: 1500.0,
    height: 600.0,
};
const SPEED: Between = Between(1.0, 20.0);

fn waypoint(speed: Between, pause: Between, steady_state: bool) -> RandomWaypoint {
    RandomWaypoint {
        speed,
        pause,
        steady_state,
    }
}

fn group(speed: Between, spread: f64) -> Model {
    Model::Group(Group {
        centre: waypoint(speed, Between(0.0, 5.0), false),
        spread,
        leaders: (0..100).map(|node| NodeId(node / 4 * 4)).collect(),
    })
}

fn gauss_markov(speed: Between, alpha: f64) -> Model {
    Model::GaussMarkov(GaussMarkov {
        speed,
        interval: 1.0,
        alpha,
    })
}

fn direction(speed: Between, interval: f64) -> Model {
    Model::RandomDirection(RandomDirection {
        speed,
        interval,
        pause: Between(0.0, 0.0),
    })
}

fn all_models(speed: Between) -> [Model; 7] {
    [
        Model::Static,
        Model::RandomWaypoint(waypoint(speed, Between(0.0, 0.0), false)),
        Model::RandomWaypoint(waypoint(speed, Between(1.0, 9.0), true)),
        direction(speed, 10.0),
        gauss_markov(speed, 0.75),
        group(speed, 50.0),
        group(speed, 0.0),
    ]
}

fn moved_by(model: Model, count: usize, seconds: f64) -> Layout {
    Layout {
        motion: Motion::Random(AREA, model),
        end: at(seconds),
        ..nodes(count)
    }
}

fn paths(layout: &Layout) -> Vec<Vec<Waypoint>> {
    layout
        .paths()
        .map(|path| path.waypoints().collect())
        .collect()
}

/// The mean over all nodes of something measured at one moment.
fn mean(layout: &Layout, seconds: f64, measure: impl Fn(Fix) -> f64) -> f64 {
    let mut timeline = Timeline::new(&Layout {
        range: None,
        ..layout.clone()
    });
    assert_eq!(timeline.poll(at(seconds)), None);
    let fixes =
        NodeId::all(layout.names.len()).map(|node| timeline.fix(node, at(seconds)).unwrap());
    fixes.map(measure).sum::<f64>() / layout.names.len() as f64
}

#[track_caller]
fn assert_within(measured: f64, wanted: f64, share: f64) {
    assert!(
        (measured / wanted - 1.0).abs() <= share,
        "measured {measured}, wanted {wanted}"
    );
}

#[test]
fn links_follow_from_every_models_positions() {
    for model in all_models(SPEED) {
        check_against_brute_force(&moved_by(model, 20, 300.0), 30);
    }
}

#[test]
fn nodes_stay_in_the_area_and_under_their_speed() {
    for speed in [
        SPEED,
        Between(0.0, 20.0),
        Between(20.0, 20.0),
        Between(0.0, 0.0),
    ] {
        for model in all_models(speed) {
            let most = speed.1
                * if matches!(model, Model::Group(_)) {
                    1.5
                } else {
                    1.0
                };
            for leg in paths(&moved_by(model, 8, 900.0))
                .iter()
                .flat_map(|path| path.windows(2))
            {
                let Point { x, y, .. } = leg[1].point;
                assert!((0.0..=AREA.width).contains(&x) && (0.0..=AREA.height).contains(&y));
                assert!(
                    leg[0].point.distance(leg[1].point)
                        <= most * (leg[1].seconds - leg[0].seconds) + 1e-6
                );
            }
        }
    }
}

#[test]
fn a_path_depends_on_the_seed_and_the_name_alone() {
    for model in all_models(SPEED) {
        let layout = moved_by(model, 8, 100.0);
        let usual = paths(&layout);
        assert_ne!(usual[0], usual[4]);
        assert_ne!(
            usual[0],
            paths(&Layout {
                seed: 2,
                ..layout.clone()
            })[0]
        );
        let names = layout.names[4..].into();
        assert_eq!(usual[4..], paths(&Layout { names, ..layout }));
    }
}

#[test]
fn placed_nodes_start_there_even_outside_the_area() {
    let placed = [Point::new(10.0, 20.0, 30.0), point(-70.0, 900.0)];
    for model in all_models(SPEED) {
        let layout = Layout {
            placed: placed.map(Some).into(),
            ..moved_by(model, 2, 100.0)
        };
        for (path, place) in paths(&layout).iter().zip(placed) {
            assert!(path[0].point.distance(place) < 1e-9);
            assert!(path.iter().all(|corner| corner.point.z == place.z));
        }
    }
}

#[test]
fn random_waypoint_slows_down_unless_it_starts_in_its_steady_state() {
    let model = |steady| Model::RandomWaypoint(waypoint(SPEED, Between(0.0, 0.0), steady));
    let speed = |steady, seconds| {
        mean(&moved_by(model(steady), 3000, 3001.0), seconds, |fix| {
            fix.velocity.length()
        })
    };
    let harmonic_mean = 19.0 / 20_f64.ln();
    assert_within(speed(false, 0.0), 10.5, 0.04);
    assert_within(speed(false, 3000.0), harmonic_mean, 0.04);
    for seconds in [0.0, 100.0] {
        assert_within(speed(true, seconds), harmonic_mean, 0.04);
    }
}

#[test]
fn the_steady_state_holds_for_pauses_and_places_too() {
    let layout = moved_by(
        Model::RandomWaypoint(waypoint(SPEED, Between(0.0, 200.0), true)),
        4000,
        2001.0,
    );
    let paused = |fix: Fix| f64::from(fix.velocity.length() == 0.0);
    let off_centre = |fix: Fix| fix.position.distance(point(750.0, 300.0));
    for measure in [paused, off_centre] {
        let late = mean(&layout, 2000.0, measure);
        assert_within(mean(&layout, 0.0, measure), late, 0.05);
        assert_within(mean(&layout, 60.0, measure), late, 0.05);
    }
}

#[test]
fn random_direction_reflects_and_keeps_nodes_evenly_spread() {
    for leg in paths(&moved_by(direction(Between(9.0, 9.0), 1e9), 1, 2000.0))[0].windows(3) {
        let [before, after] = [0, 1].map(|at| {
            (leg[at + 1].point - leg[at].point) / (leg[at + 1].seconds - leg[at].seconds)
        });
        let mirrored = [point(-before.x, before.y), point(before.x, -before.y)];
        assert!(
            mirrored
                .iter()
                .any(|velocity| velocity.distance(after) < 1e-6)
        );
    }
    let near_an_edge = |fix: Fix| f64::from((fix.position.y - 300.0).abs() > 150.0);
    assert_within(
        mean(
            &moved_by(direction(SPEED, 10.0), 3000, 201.0),
            200.0,
            near_an_edge,
        ),
        0.5,
        0.06,
    );
}

#[test]
fn alpha_is_the_correlation_of_successive_speeds() {
    for alpha in [0.3, 0.8] {
        let mut layout = moved_by(Model::Static, 1, 20_000.0);
        layout.motion = Motion::Random(
            Area {
                width: 1e8,
                height: 1e8,
            },
            gauss_markov(SPEED, alpha),
        );
        let stray = |leg: &[Waypoint]| {
            leg[0].point.distance(leg[1].point) / (leg[1].seconds - leg[0].seconds) - 10.5
        };
        let strays: Vec<_> = paths(&layout)[0].windows(2).map(stray).collect();
        let lagged = |lag| {
            strays
                .iter()
                .zip(&strays[lag..])
                .map(|(a, b)| a * b)
                .sum::<f64>()
        };
        assert_within(lagged(1) / lagged(0), alpha, 0.08);
    }
}

#[test]
fn a_group_travels_together() {
    let layout = moved_by(group(SPEED, 50.0), 8, 900.0);
    let places = |seconds: u32| -> Vec<_> {
        layout
            .paths()
            .filter_map(|path| path.position(at(seconds.into())))
            .collect()
    };
    let widest = |a: usize, b: usize| {
        (0..900)
            .step_by(9)
            .map(places)
            .map(|all| all[a].distance(all[b]))
            .fold(0.0, f64::max)
    };
    assert!((50.0..=100.0).contains(&widest(0, 3)));
    assert!(widest(3, 4) > 300.0);
}
