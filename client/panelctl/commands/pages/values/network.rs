//! The machine's address and traffic. They are looked up again only when the kernel tells of a change.

use std::fs;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};
use std::os::fd::OwnedFd;
use std::path::Path;

use if_addrs::{IfAddr, Interface};
use paneld_linux::{clock, list_directory};
use paneld_pages::file::Way;
use paneld_pages::value::{Reading, Unit};
use rustix::io::Errno;
use rustix::net::netlink::SocketAddrNetlink;
use rustix::net::{self, AddressFamily, RecvFlags, SocketFlags, SocketType};

use super::machine::{Counts, KernelFiles};

/// `RTMGRP_LINK`, and the groups of both versions' addresses and routes.
const CHANGES: u32 = 0x1 | 0x10 | 0x40 | 0x100 | 0x400;
const UP: u32 = 0x1;
const REJECT: u32 = 0x200;
/// The flags of an IPv6 address that is temporary, a duplicate, deprecated or still being tried.
const NOT_LASTING: u32 = 0x01 | 0x08 | 0x20 | 0x40;
/// How the names of the links begin that containers and virtual machines hang on.
const FOR_GUESTS: [&str; 14] = [
    "docker", "br-", "veth", "vnet", "virbr", "lxcbr", "lxdbr", "incusbr", "podman", "cni",
    "flannel", "cali", "hassio", "balena",
];
/// `ARPHRD_NONE`: a VPN's tunnel has a carrier even when no real link does.
const TUNNEL: &str = "65534";

#[derive(Default)]
pub struct Network {
    changes: Option<OwnedFd>,
    /// Those that last, of the links that have a carrier.
    addresses: Vec<Interface>,
    /// The interface and address by which the machine is best reached.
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

/// From the kernel's table of them.
fn passing_v6_addresses(table: &str) -> Vec<IpAddr> {
    let address = |line: &str| match line.split_whitespace().collect::<Vec<_>>()[..] {
        [address, _, _, _, flags, _] if u32::from_str_radix(flags, 16).ok()? & NOT_LASTING != 0 => {
            Some(Ipv6Addr::from_bits(u128::from_str_radix(address, 16).ok()?).into())
        }
        _ => None,
    };
    table.lines().filter_map(address).collect()
}

/// Without the label of a second address, as in `eth0:1`.
fn link_of(address: &Interface) -> &str {
    address.name.split(':').next().unwrap_or_default()
}

/// Whether another machine could be at its other end.
fn leads_outside(link: &str) -> bool {
    let (is_for_guests, folder) = (
        |name: &str| FOR_GUESTS.iter().any(|start| name.starts_with(start)),
        Path::new("/sys/class/net").join(link),
    );
    let is_inside = match folder.join("brif") {
        // A bridge is judged by its ports, since a router's is called br-lan.
        ports if ports.exists() && (link.starts_with("br-") || !is_for_guests(link)) => {
            list_directory(ports).iter().all(|(port, _)| is_for_guests(port))
        }
        _ => is_for_guests(link),
    };
    !is_inside && !fs::read_to_string(folder.join("type")).is_ok_and(|kind| kind.trim() == TUNNEL)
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
            let [v4, v6, flags] = ["/proc/net/route", "/proc/net/ipv6_route", "/proc/net/if_inet6"]
                .map(|table| fs::read_to_string(table).unwrap_or_default());
            let passing = passing_v6_addresses(&flags);
            self.addresses = if_addrs::get_if_addrs().unwrap_or_default();
            self.addresses.retain(|own| own.is_oper_up() && !passing.contains(&own.ip()));
            self.default = default_routes(&v4, &v6)
                .into_iter()
                .find_map(|route| Some((route.interface.clone(), self.address_for(&route)?)))
                .or_else(|| self.without_a_route());
        }
    }

    /// As on a hotspot, or a cable to a laptop.
    fn without_a_route(&self) -> Option<(String, IpAddr)> {
        // Every link has an IPv6 address of its own, which is of no use without the link's name.
        let is_of_use =
            |own: &&Interface| !own.is_loopback() && (own.ip().is_ipv4() || !own.is_link_local());
        let own = self.addresses.iter().filter(is_of_use).filter(|own| leads_outside(link_of(own)));
        let best = own.min_by_key(|own| (own.is_link_local(), own.ip().is_ipv6()))?;
        Some((link_of(best).into(), best.ip()))
    }

    /// Of several, one from which the gateway can be reached.
    fn address_for(&self, route: &Route) -> Option<IpAddr> {
        let own = self.addresses.iter().filter(|own| link_of(own) == route.interface);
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
        let rate = before.rate(&name, count, clock::now().since_origin().as_secs_f64());
        Some(rate.map_or(Reading::Awaited, |rate| Reading::in_unit(rate, Unit::BytesPerSecond)))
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
