//! The machine's address and traffic. They are looked up again only when the kernel tells of a change.

use std::fs;
use std::net::{IpAddr, Ipv4Addr};
use std::os::fd::OwnedFd;
use std::path::Path;

use if_addrs::{IfAddr, Interface};
use paneld_linux::clock;
use paneld_pages::file::Way;
use paneld_pages::{Reading, bytes};
use rustix::io::Errno;
use rustix::net::netlink::SocketAddrNetlink;
use rustix::net::{self, AddressFamily, RecvFlags, SocketFlags, SocketType};

use super::machine::{Counts, KernelFiles, rate};

/// `RTMGRP_LINK`, and the groups of both versions' addresses and routes.
const CHANGES: u32 = 0x1 | 0x10 | 0x40 | 0x100 | 0x400;
const UP: u32 = 0x1;
const REJECT: u32 = 0x200;

#[derive(Default)]
pub struct Network {
    changes: Option<OwnedFd>,
    addresses: Vec<Interface>,
    /// The interface and address of the default route.
    default: Option<(String, IpAddr)>,
}

/// A default route.
struct Route {
    interface: String,
    is_v4: bool,
    gateway: Ipv4Addr,
    metric: u32,
}

/// The best first, from the kernel's two tables.
fn default_routes(v4: &str, v6: &str) -> Vec<Route> {
    let hex = |text: &str| u32::from_str_radix(text, 16).ok();
    let is_usable = |flags: &str| hex(flags).is_some_and(|flags| flags & (UP | REJECT) == UP);
    let route = |line: &str| match line.split_whitespace().collect::<Vec<_>>()[..] {
        [interface, "00000000", gateway, flags, _, _, metric, "00000000", ..]
            if is_usable(flags) =>
        {
            Some(Route {
                interface: interface.into(),
                is_v4: true,
                gateway: hex(gateway)?.to_ne_bytes().into(),
                metric: metric.parse().ok()?,
            })
        }
        [_, "00", _, _, _, metric, _, _, flags, interface] if is_usable(flags) => Some(Route {
            interface: interface.into(),
            is_v4: false,
            gateway: Ipv4Addr::UNSPECIFIED,
            metric: hex(metric)?,
        }),
        _ => None,
    };
    let mut routes: Vec<Route> = v4.lines().chain(v6.lines()).filter_map(route).collect();
    routes.sort_by_key(|route| (!route.is_v4, route.metric));
    routes
}

impl Network {
    fn refresh(&mut self) {
        let mut has_changed = self.changes.is_none();
        match &self.changes {
            Some(socket) => {
                while matches!(
                    net::recv(socket, &mut [0; 16], RecvFlags::DONTWAIT),
                    Ok(_) | Err(Errno::NOBUFS)
                ) {
                    has_changed = true;
                }
            }
            None => {
                let socket = net::socket_with(
                    AddressFamily::NETLINK,
                    SocketType::RAW,
                    SocketFlags::CLOEXEC,
                    None,
                )
                .ok();
                self.changes = socket.filter(|socket| {
                    net::bind(socket, &SocketAddrNetlink::new(0, CHANGES)).is_ok()
                });
            }
        }
        if has_changed {
            self.addresses = if_addrs::get_if_addrs().unwrap_or_default();
            let [v4, v6] = ["/proc/net/route", "/proc/net/ipv6_route"]
                .map(|table| fs::read_to_string(table).unwrap_or_default());
            self.default = default_routes(&v4, &v6)
                .into_iter()
                .find_map(|route| Some((route.interface.clone(), self.address_for(&route)?)));
        }
    }

    /// Of several, one from which the gateway can be reached.
    fn address_for(&self, route: &Route) -> Option<IpAddr> {
        let own = self
            .addresses
            .iter()
            .filter(|own| own.name.split(':').next() == Some(&route.interface));
        let own = own.filter(|own| {
            own.ip().is_ipv4() == route.is_v4 && (route.is_v4 || !own.is_link_local())
        });
        let is_apart = |own: &&Interface| matches!(&own.addr, IfAddr::V4(own) if own.ip & own.netmask != route.gateway & own.netmask);
        own.min_by_key(is_apart).map(Interface::ip)
    }

    pub fn interface(&mut self) -> Option<String> {
        self.refresh();
        self.default.as_ref().map(|(interface, _)| interface.clone())
    }

    pub fn address(&mut self, interface: Option<&str>) -> Option<Reading> {
        self.refresh();
        let Some(name) = interface else {
            return Some(Reading::text(
                self.default
                    .as_ref()
                    .map_or("no network".into(), |(_, address)| address.to_string()),
            ));
        };
        let own = self.addresses.iter().filter(|own| own.name == name);
        let best = own
            .min_by_key(|own| (own.is_link_local(), own.ip().is_ipv6()))
            .map(|own| own.ip().to_string());
        best.or_else(|| {
            Path::new("/sys/class/net").join(name).exists().then(|| "no address".into())
        })
        .map(Reading::text)
    }

    pub fn traffic(
        &mut self,
        interface: Option<&str>,
        way: Way,
        files: &mut KernelFiles,
        before: &mut Counts,
    ) -> Option<Reading> {
        let name = interface.map(String::from).or_else(|| self.interface())?;
        let mut count =
            |file: &str| files.number(format!("/sys/class/net/{name}/statistics/{file}_bytes"));
        let count = match way {
            Way::Down => count("rx")?,
            Way::Up => count("tx")?,
            Way::Both => count("rx")? + count("tx")?,
        };
        Some(
            rate(before, (count, clock::now().as_secs_f64()))
                .map_or(Reading::Unknown, |rate| bytes(rate, "/s")),
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_default_route_is_the_cheapest_of_version_4_that_leads_anywhere() {
        let v4 = "Iface Destination Gateway Flags RefCnt Use Metric Mask MTU Window IRTT
            docker0 000011AC 00000000 0001 0 0 0 0000FFFF 0 0 0
            tun0 00000000 0100080A 0003 0 0 0 00000080 0 0 0
            wlan0 00000000 0101A8C0 0003 0 0 600 00000000 0 0 0
            eth0 00000000 0102A8C0 0003 0 0 100 00000000 0 0 0";
        let none = "0".repeat(32);
        let v6 = format!(
            "{none} 00 {none} 00 {none} ffffffff 1 0 00200200 lo\n{none} 00 {none} 00 {none} 00000001 1 0 00000003 usb0"
        );
        let routes = default_routes(v4, &v6);
        assert_eq!(
            routes.iter().map(|route| &route.interface).collect::<Vec<_>>(),
            ["eth0", "wlan0", "usb0"]
        );
        assert_eq!(routes[0].gateway, Ipv4Addr::new(192, 168, 2, 1));
    }
}
