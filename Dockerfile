# Builds the arm64 and armhf packages into the folder `packages`:
#
#   docker build --output packages .

# debian/cross-build needs Debian 12 on x86-64, which Docker emulates on other processors.
FROM --platform=linux/amd64 debian:bookworm AS build
WORKDIR /paneld
COPY . .
# A copy from Windows makes every file executable, and debhelper runs any list of files that is.
# So only the scripts get that permission.
RUN find . -type f -exec chmod 644 {} + \
    && grep -rlIZ '^#!/' . | xargs -0 chmod 755
# The packages are not run, since qemu-user may fail inside an emulator and would take the build with it.
RUN PANELD_NO_QEMU=1 debian/cross-build arm64 armhf \
    && mkdir /packages \
    && cp target/packages/*.deb install.sh /packages

FROM scratch
COPY --from=build /packages /
