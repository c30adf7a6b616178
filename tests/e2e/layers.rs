//! Tests of layers, through which several programs draw on one panel.

use std::time::Duration;

use embedded_graphics::pixelcolor::BinaryColor;
use embedded_graphics::prelude::{DrawTarget, Point, Size};
use embedded_graphics::primitives::Rectangle;
use paneld_tests::{COG, Service, wait_until};

use crate::raw::{FRONT, RawConnection};

/// Returns how many layers the panel has, whether they are visible or not.
fn layer_count(service: &Service) -> u64 {
    service.client.cog().unwrap().statistics().unwrap().layers
}

#[test]
fn layers_stack_hide_and_go() {
    let service = Service::start(&[COG]);
    let panel = service.client.cog().unwrap();
    let layer = |x, colour, priority| {
        let area = Rectangle::new(Point::new(x, 0), Size::new(2, 1));
        let mut layer = panel.create_layer(area, priority).unwrap();
        let Ok(()) = layer.clear(colour);
        layer.present().unwrap();
        layer
    };
    let mut white = layer(0, BinaryColor::Off, 5);
    let mut black = layer(1, BinaryColor::On, 1);
    assert_eq!(service.settled_picture()[..3], [255, 255, 0]);
    black.set_priority(9).unwrap();
    assert_eq!(service.settled_picture()[..3], [255, 0, 0]);
    white.set_visible(false).unwrap();
    assert_eq!(service.settled_picture()[..3], [0, 0, 0]);
    white.set_visible(true).unwrap();
    black.destroy().unwrap();
    assert_eq!(service.settled_picture()[..3], [255, 255, 0]);
    drop(white);
    wait_until("dropping destroys it", || service.settled_picture()[..3] == [0, 0, 0]);
}

/// This needs a bus, because on the simulator's socket a client cannot even see another's layers.
#[test]
#[ignore = "needs dbus-daemon; run tests/run"]
fn only_its_creator_may_change_a_layer_and_it_goes_when_the_creator_disconnects() {
    let service = Service::start_on_bus(&[COG]);
    let owner = RawConnection::connect(&service);
    let other = RawConnection::connect(&service);
    let path = owner.create_layer().unwrap();
    owner.call(&path, "Layer1.Present", &vec![255u8; 64]).unwrap();
    assert_eq!(owner.call(&path, "Layer1.Present", &vec![0u8; 65]).unwrap_err(), "InvalidArgs");
    for answer in [
        other.call(&path, "Layer1.Present", &vec![0u8; 64]),
        other.call(&path, "Layer1.Destroy", &()),
        other.set(&path, "Layer1.Visible", false),
        other.set(&path, "Layer1.Priority", 3),
    ] {
        assert_eq!(answer.unwrap_err(), "AccessDenied");
    }
    assert_eq!(service.settled_picture()[0], 255);

    owner.close();
    wait_until("the layer goes", || service.settled_picture()[0] == 0);
    wait_until("its object goes", || {
        other.call(&path, "Layer1.Destroy", &()).unwrap_err() == "UnknownObject"
    });
}

/// This needs a bus, which still delivers the calls of a client that has disconnected.
#[test]
#[ignore = "needs dbus-daemon; run tests/run"]
fn a_client_that_leaves_before_its_answer_leaves_no_layer() {
    let service = Service::start_on_bus(&[COG]);
    for _ in 0..20 {
        let raw = RawConnection::connect(&service);
        for _ in 0..10 {
            raw.send(FRONT, "Cog1.CreateLayer", &(0u32, 0u32, 8u32, 8u32, 0));
        }
        // The contrast starts at 50, and so counts the clients whose calls have been handled.
        raw.send(FRONT, "Cog1.StepContrast", &1);
        raw.close();
    }
    wait_until("all their calls have been handled", || {
        service.panelctl("contrast").assert_success() == "70"
    });
    wait_until("all have gone", || layer_count(&service) == 0);
}

#[test]
fn layers_are_limited_for_a_client_and_for_a_panel() {
    let service = Service::start(&[COG]);
    let clients = [(); 3].map(|()| RawConnection::connect(&service));
    for (client, allowed) in clients.iter().zip([128, 128, 0]) {
        for _ in 0..allowed {
            client.create_layer().unwrap();
        }
        assert_eq!(client.create_layer().unwrap_err(), "LimitsExceeded");
    }
    assert_eq!(layer_count(&service), 256);
}

#[test]
fn a_notice_outlives_its_caller_until_its_time_out_or_clear() {
    let service = Service::start(&[COG]);
    let panel = service.client.cog().unwrap();
    let blank = service.settled_picture();
    service.panelctl("text Hello").assert_success();
    assert_ne!(service.settled_picture(), blank);
    panel.clear().unwrap();
    assert_eq!(service.settled_picture(), blank);

    service.panelctl("text Hello").assert_success();
    panel.show_picture(Size::new(1, 1), &[255], Some(Duration::from_millis(50))).unwrap();
    wait_until("the notice times out", || service.settled_picture() == blank);
}
