//! Benchmarks the CPU time of converting a source, planning an update and composing layers.

#[expect(dead_code, reason = "this benchmark does not use the scenes' reference costs")]
mod scenes;

use std::hint::black_box;
use std::time::Duration;

use criterion::{Criterion, criterion_group, criterion_main};
use paneld_core::cog::{Costs, Update, planner_for};
use paneld_core::picture::{BLACK, Conversion, Converter, Picture, RawFormat, Rect, Size, WHITE};
use paneld_core::scene::{Layer, LayerOwner, OwnerConnection, Scene};

/// Benchmarks converting sources of several sizes and formats, with a plain copy for comparison.
///
/// Each frame differs from the previous one, so each is also dithered. The copy alternates between
/// the same two frames as the conversion, so that the CPU's caches help both equally.
fn convert(criterion: &mut Criterion) {
    let sources = [
        ("128x64x8", scenes::SIZE, RawFormat::Gray8),
        ("128x64x32", scenes::SIZE, RawFormat::Xrgb8888),
        ("640x480x16", Size::new(640, 480), RawFormat::Rgb565),
        ("1920x1080x32", Size::new(1920, 1080), RawFormat::Xrgb8888),
    ];
    for (name, size, format) in sources {
        let layout = format.layout(size).unwrap();
        let mut frames = [vec![0; layout.byte_len()], vec![0; layout.byte_len()]];
        for frame in &mut frames {
            fastrand::fill(frame);
        }
        let mut frames = frames.iter().cycle().map(Vec::as_slice);
        let mut group = criterion.benchmark_group(name);

        let mut converter = Converter::new(Conversion::default(), scenes::SIZE);
        group.bench_function("convert", |bench| {
            bench.iter(|| converter.update(&layout, &mut frames.next().unwrap()).unwrap());
        });
        let mut copy = vec![1; layout.byte_len()];
        group.bench_function("memcpy", |bench| {
            bench.iter(|| black_box(&mut copy).copy_from_slice(frames.next().unwrap()));
        });
    }
}

/// Benchmarks the CPU time of working out the bytes to send for one frame of each test animation,
/// on a monochrome LCD (the paged planner) and on a grey OLED (the line planner).
fn plan(criterion: &mut Criterion) {
    let at_4_mhz = Costs { new_run: 22, transfer: 10, byte_time: Duration::from_micros(2) };
    let at_10_mhz = Costs { new_run: 52, transfer: 25, byte_time: Duration::from_nanos(800) };
    for (model, costs, load) in [
        ("MI12864J-G-7", at_4_mhz, scenes::load as fn(&str) -> _),
        ("SSD1322-256x64", at_10_mhz, scenes::stretched),
    ] {
        let config = paneld_config::config_for(model).unwrap();
        let module = &config.panels[0].cog().unwrap().module;
        for scenes::Scene { name, .. } in scenes::SCENES {
            let pictures = load(name);
            let mut pictures = pictures.iter().cycle();
            let mut planner = planner_for(module);
            let mut update = Update::default();
            criterion.bench_function(&format!("plan/{model}/{name}"), |bench| {
                bench.iter(|| {
                    update.clear();
                    planner.plan_changes(pictures.next().unwrap(), costs, &mut update);
                });
            });
        }
    }
}

/// Benchmarks drawing 1, 10 and 100 overlapping layers over a source (background) picture.
fn compose(criterion: &mut Criterion) {
    for count in [1, 10, 100] {
        let mut canvas = Picture::filled(scenes::SIZE, WHITE);
        let mut scene = Scene::new(canvas.clone());
        scene.set_source(&canvas, false);
        for id in 0..count {
            let area = Rect { x: id % 64, y: id % 32, size: Size::new(64, 32) };
            let owner = LayerOwner { connection: OwnerConnection::Dbus(0), name: String::new() };
            let picture = Some(Picture::filled(area.size, BLACK));
            scene.add_layer(Layer { picture, ..Layer::new(id as u64, owner, area, 0) });
        }
        criterion.bench_function(&format!("compose/{count} layers"), |bench| {
            bench.iter(|| scene.compose(black_box(&mut canvas), WHITE));
        });
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default()
        .warm_up_time(Duration::from_millis(500))
        .measurement_time(Duration::from_secs(2))
        .nresamples(5000);
    targets = convert, plan, compose
}
criterion_main!(benches);
