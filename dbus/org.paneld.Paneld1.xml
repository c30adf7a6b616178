<!DOCTYPE node PUBLIC "-//freedesktop//DTD D-BUS Object Introspection 1.0//EN"
  "http://www.freedesktop.org/standards/dbus/1.0/introspect.dtd">
<!--
  The D-Bus interfaces of paneld, the daemon for small LCDs, OLEDs and LVDS TFTs. The service has
  the name org.paneld.Paneld1 on the system bus. A simulator joins the session bus instead, if there
  is one. The manual's api.md has examples.

  TERMS

  A panel is one display, as named in paneld.toml. It is either a COG (chip-on-glass, here any small
  LCD or OLED), which paneld draws on, or a TFT, for which paneld controls the power and backlight
  but not the picture. A dot is one picture element of a panel. Positions count from the top left,
  after any configured rotation. A picture is an array of pixels: one byte each, row by row from the
  top left, where 0 is black and 255 is white.

  A COG shows these, from bottom to top:

    The source                   The framebuffer that the panel mirrors.
    Layers                       Rectangles that belong to connected clients.
    Notices                      Texts and pictures that stay after their sender has disconnected.
    Menus                        Layers whose Menu property is true.

  PERMISSIONS

  On the system bus, any user may read properties, call Statistics and ListStack, and use the
  standard interfaces ObjectManager, Introspectable and Peer. Only root and the group video may call
  other methods, set properties, or receive key signals.

  ERRORS

  Members name their errors by the last part of these names. The first four can result from any
  call, so a member lists them only where it has a specific cause. The daemon rejects a value that
  is out of range instead of clamping it.

    org.freedesktop.DBus.Error.AccessDenied
                                 The caller lacks permission.
    org.freedesktop.DBus.Error.UnknownObject
                                 The panel or layer no longer exists.
    org.freedesktop.DBus.Error.InvalidArgs
                                 An argument is malformed or out of range.
    org.freedesktop.DBus.Error.LimitsExceeded
                                 A limit on sizes or counts is exceeded. The arguments of a call may
                                 take 16 KiB if it carries a text, 4 MiB plus 64 KiB if it carries a
                                 picture, and otherwise 256 bytes.
    org.freedesktop.DBus.Error.NotSupported
                                 The panel has no backlight.
    org.paneld.Error.Fault       The panel has failed, or is a TFT without video.
    org.paneld.Error.Superseded  A later request has overridden this one.
    org.paneld.Error.InvalidConfiguration
                                 Reload found an error in the configuration file.

  Every property that is not annotated as const emits PropertiesChanged.
-->
<node>
  <!--
    org.paneld.Manager1:

    The daemon as a whole, at /org/paneld/Paneld1. The same object implements
    org.freedesktop.DBus.ObjectManager, whose GetManagedObjects lists all panels and layers. A layer
    that a client creates over the simulator's private socket is an object on that connection only,
    and has no owner name in ListStack.
  -->
  <interface name="org.paneld.Manager1">
    <!--
      Version:

      The daemon's version, such as "0.4.0".
    -->
    <property name="Version" type="s" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
    </property>

    <!--
      Reload:

      Reloads the configuration file, and returns once it has been applied. A panel whose module,
      wiring or size has changed is removed and added again, and loses its notices and layers.
      Requires root or the group video.

      Fails with InvalidConfiguration, and changes nothing, if the file has an error. Fails with
      LimitsExceeded if 16 reloads are already waiting.
    -->
    <method name="Reload"/>
  </interface>

  <!--
    org.paneld.Panel1:

    The identity, power and brightness of a panel of any kind, at /org/paneld/Paneld1/panel/NAME.
    The same object also implements either Cog1 or Tft1.
  -->
  <interface name="org.paneld.Panel1">
    <!--
      Name:

      The panel's name in paneld.toml, which is also the last element of its object path.
    -->
    <property name="Name" type="s" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
    </property>

    <!--
      Model:

      The model of the display module, such as "SSD1306-128x64", or "custom".
    -->
    <property name="Model" type="s" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
    </property>

    <!--
      Kind:

      The kind of panel: "cog" for a small LCD or OLED, which also implements Cog1, or "tft" for a
      TFT, which also implements Tft1.
    -->
    <property name="Kind" type="s" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
    </property>

    <!--
      Width:

      The panel's width in dots, as programs draw on it: after any rotation.
    -->
    <property name="Width" type="u" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
    </property>

    <!--
      Height:

      The panel's height in dots, as programs draw on it: after any rotation.
    -->
    <property name="Height" type="u" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
    </property>

    <!--
      HasBacklight:

      True if paneld controls a backlight for this panel, or the panel is an OLED. If it is false,
      Brightness is 0 and changing it fails with NotSupported.
    -->
    <property name="HasBacklight" type="b" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
    </property>

    <!--
      State:

      The power state: "off", "starting", "on", "stopping" or "fault". In the state "fault" the
      panel cannot run, the Fault property gives the reason, and the daemon keeps retrying.
    -->
    <property name="State" type="s" access="read"/>

    <!--
      Fault:

      A message that says what is wrong and how to fix it, or empty if nothing is wrong. A panel can
      have a fault in states other than "fault": for example while it is on but its source is
      missing, or while a TFT is off because it is waiting for its video.
    -->
    <property name="Fault" type="s" access="read"/>

    <!--
      Brightness:

      The requested brightness, from 0 (light off) to 100, in steps that look even to the eye.
      During a fade this is the target, and going idle does not change it. The daemon saves any
      value but 0 for its next start.

      Setting it requires root or the group video. That fails with InvalidArgs above 100, and with
      NotSupported if HasBacklight is false.
    -->
    <property name="Brightness" type="u" access="readwrite"/>

    <!--
      SetPower:
      @on: True to switch the panel on, and false to switch it off.

      Switches the panel on or off, and returns once it has reached that state. A panel in the state
      "fault" is retried at once. Requires root or the group video.

      Fails with Fault if the panel fails, or is a TFT without video; such a TFT comes on by itself
      when its video starts. Fails with Superseded if a later request for the opposite state takes
      over, and with LimitsExceeded if 64 calls are already waiting in SetPower, Wake or
      Reinitialize.
    -->
    <method name="SetPower">
      <arg name="on" type="b" direction="in"/>
    </method>

    <!--
      StepBrightness:
      @step: The amount to add, from -100 to 100.
      @fade_ms: The length of the fade in milliseconds, from 0 (no fade) to 3600000.
      @brightness: The new brightness.

      Adds a step to Brightness atomically, and returns without waiting for the fade. The result
      stops at 100, and on the way down at 1, so a step never turns the light off. Requires root or
      the group video.

      Fails with InvalidArgs if an argument is out of range, and with NotSupported if HasBacklight
      is false.
    -->
    <method name="StepBrightness">
      <arg name="step" type="i" direction="in"/>
      <arg name="fade_ms" type="u" direction="in"/>
      <arg name="brightness" type="u" direction="out"/>
    </method>

    <!--
      FadeBrightness:
      @brightness: The target, from 0 (light off) to 100.
      @fade_ms: The length of the fade in milliseconds, from 0 (no fade) to 3600000.

      Starts a fade from the light's current level, replacing any fade in progress, and returns
      without waiting for it. Requires root or the group video.

      Fails with InvalidArgs if an argument is out of range, and with NotSupported if HasBacklight
      is false.
    -->
    <method name="FadeBrightness">
      <arg name="brightness" type="u" direction="in"/>
      <arg name="fade_ms" type="u" direction="in"/>
    </method>

    <!--
      ListKeys:
      @keys: The names of the keys, sorted.

      Lists the panel's keys: the configured keys, "clockwise" and "counterclockwise" if it has a
      knob, and the keys that its currently connected input devices can send. Requires root or the
      group video.
    -->
    <method name="ListKeys">
      <arg name="keys" type="as" direction="out"/>
    </method>
  </interface>

  <!--
    org.paneld.Cog1:

    The picture, notices, layers and keys of a small LCD or OLED. It is on the same object as
    Panel1, at /org/paneld/Paneld1/panel/NAME.
  -->
  <interface name="org.paneld.Cog1">
    <!--
      Framebuffer:

      The path of the daemon's built-in framebuffer file, which the panel mirrors. It is empty if
      the panel has another source.
    -->
    <property name="Framebuffer" type="s" access="read"/>

    <!--
      Theme:

      The background of whatever paneld draws itself: "dark" or "light". A program should draw on
      the same background to match. On an OLED with no configured theme this changes with Inverted,
      so that the glass always shows light on dark.
    -->
    <property name="Theme" type="s" access="read"/>

    <!--
      GreyLevels:

      The number of shades that the panel shows, evenly spaced from 0 to 255. It is 2, or 16 on a
      grey OLED, whose shades are the multiples of 17. Any other shade is dithered between the two
      nearest ones.
    -->
    <property name="GreyLevels" type="u" access="read"/>

    <!--
      Idle:

      True if the daemon has dimmed or darkened the panel for lack of activity, or because it is the
      configured night. State stays "on".
    -->
    <property name="Idle" type="b" access="read"/>

    <!--
      Contrast:

      The contrast, from 0 to 100. 50, the default, is an LCD's datasheet voltage or an OLED's usual
      current. The daemon saves the value for its next start.

      Setting it requires root or the group video, and fails with InvalidArgs above 100.
    -->
    <property name="Contrast" type="u" access="readwrite"/>

    <!--
      Inverted:

      True if dark and light are swapped in everything that the panel shows. The default is false,
      and the daemon saves the value for its next start. Setting it requires root or the group
      video.
    -->
    <property name="Inverted" type="b" access="readwrite"/>

    <!--
      RefreshRate:

      The maximum frame rate, from 1 to 120 frames per second. The value is not saved: the daemon
      starts with fps from paneld.toml, by default 30.

      Setting it requires root or the group video, and fails with InvalidArgs out of range.
    -->
    <property name="RefreshRate" type="u" access="readwrite"/>

    <!--
      StepContrast:
      @step: The amount to add, from -100 to 100.
      @contrast: The new contrast.

      Adds a step to Contrast atomically. The result stops at 0 and 100. Requires root or the group
      video. Fails with InvalidArgs if the step is out of range.
    -->
    <method name="StepContrast">
      <arg name="step" type="i" direction="in"/>
      <arg name="contrast" type="u" direction="out"/>
    </method>

    <!--
      ShowText:
      @text: The text, of up to 4096 bytes.
      @timeout_ms: The milliseconds until the notice disappears, or 0 for never.

      Covers the panel with a text, wrapped and in the largest font that fits. This is PostText for
      the unnamed notice, with priority 0 and the default font and alignment. The notice stays after
      the caller has disconnected, and Clear removes it. Requires root or the group video.

      Fails with LimitsExceeded if the text is too long.
    -->
    <method name="ShowText">
      <arg name="text" type="s" direction="in"/>
      <arg name="timeout_ms" type="u" direction="in"/>
    </method>

    <!--
      ShowPicture:
      @width: The picture's width in pixels, at least 1.
      @height: The picture's height in pixels, at least 1.
      @pixels: Exactly width times height bytes, row by row; 0 is black and 255 is white.
      @timeout_ms: The milliseconds until the notice disappears, or 0 for never.

      Covers the panel with a picture, which is scaled to fit and dithered. This is PostPicture for
      the unnamed notice, with priority 0. The notice stays after the caller has disconnected, and
      Clear removes it. Requires root or the group video.

      Fails with InvalidArgs if a side is not 1 to 8192 or the size does not match the pixels, and
      with LimitsExceeded if there are more than 2048 x 2048 pixels in all.
    -->
    <method name="ShowPicture">
      <arg name="width" type="u" direction="in"/>
      <arg name="height" type="u" direction="in"/>
      <arg name="pixels" type="ay" direction="in"/>
      <arg name="timeout_ms" type="u" direction="in"/>
    </method>

    <!--
      Clear:

      Removes the unnamed notice, which ShowText and ShowPicture post, if there is one. Named
      notices and layers stay. Requires root or the group video.
    -->
    <method name="Clear"/>

    <!--
      PostText:
      @name: The notice's name, of up to 64 bytes, or empty for the unnamed notice.
      @priority: The notice's priority. A higher one lies on top.
      @timeout_ms: The milliseconds until the notice disappears, or 0 for never.
      @text: The text, of up to 4096 bytes.
      @font: A built-in bitmap font such as "6x10", or empty for the largest font that fits.
      @align: "left", "center", "right", or empty for the default.
      @scroll: If true, a line that is too long scrolls sideways instead of wrapping.
      @missing: The characters for which no built-in font has a glyph. Each is drawn as a box.
      @cut_off: True if the text did not fit, so that part of it is not shown.

      Posts a text as a notice, which covers the source and all layers except menus. Requires root
      or the group video.

      The notice stays after the caller has disconnected. It ends when it times out, when
      ClearNotice removes it, or when any client posts another of the same name. Of two notices with
      equal priority the newer lies on top, but replacing a notice does not make it newer. A new
      notice with a priority above 0 is an alert, which by default wakes an idle panel.

      The fonts are 4x6, 5x7, 5x8, 6x10, 6x12, 6x13, 7x13, 7x14, 8x13, 8x16, 9x15, 9x18 and 10x20.
      By default, a text without line breaks is centred, and any other text is aligned with the side
      that it is read from.

      Fails with InvalidArgs for an unknown font or alignment. Fails with LimitsExceeded if a string
      is too long, or if this would be the panel's 17th named notice.
    -->
    <method name="PostText">
      <arg name="name" type="s" direction="in"/>
      <arg name="priority" type="i" direction="in"/>
      <arg name="timeout_ms" type="u" direction="in"/>
      <arg name="text" type="s" direction="in"/>
      <arg name="font" type="s" direction="in"/>
      <arg name="align" type="s" direction="in"/>
      <arg name="scroll" type="b" direction="in"/>
      <arg name="missing" type="s" direction="out"/>
      <arg name="cut_off" type="b" direction="out"/>
    </method>

    <!--
      PostPicture:
      @name: The notice's name, of up to 64 bytes, or empty for the unnamed notice.
      @priority: The notice's priority. A higher one lies on top.
      @timeout_ms: The milliseconds until the notice disappears, or 0 for never.
      @width: The picture's width in pixels, at least 1.
      @height: The picture's height in pixels, at least 1.
      @pixels: Exactly width times height bytes, row by row; 0 is black and 255 is white.

      Posts a picture as a notice, which covers the source and all layers except menus. The picture
      is scaled to fit the panel, on the theme's background, and dithered. The notice replaces any
      other of the same name, and stays after the caller has disconnected; PostText describes how
      notices stack. Requires root or the group video.

      Fails with InvalidArgs if a side is not 1 to 8192 or the size does not match the pixels. Fails
      with LimitsExceeded if there are more than 2048 x 2048 pixels in all, if the name is too long,
      or if this would be the panel's 17th named notice.
    -->
    <method name="PostPicture">
      <arg name="name" type="s" direction="in"/>
      <arg name="priority" type="i" direction="in"/>
      <arg name="timeout_ms" type="u" direction="in"/>
      <arg name="width" type="u" direction="in"/>
      <arg name="height" type="u" direction="in"/>
      <arg name="pixels" type="ay" direction="in"/>
    </method>

    <!--
      PostTextWith:
      @text: The text, of up to 4096 bytes.
      @options: Any of the options below, with exactly the types shown.
      @id: The notice's ID, which ListStack lists and the option "follows" takes.
      @missing: The characters for which no built-in font has a glyph. Each is drawn as a box.
      @cut_off: True if the text did not fit. A line that "cut" truncates does not count.

      Posts a text as a notice, like PostText but with more options. Requires root or the group
      video.

      These options apply to any notice:

        name s             The notice's name, of up to 64 bytes. It replaces any notice of that
                           name. The default, empty, is the unnamed notice.
        priority i         A higher priority lies on top. The default is 0.
        timeout_ms u       The milliseconds until the notice disappears. The default, 0, is never.
        program s          The name of the posting program, of up to 64 bytes, for ListStack.
        area (uuuu)        The x, y, width and height to cover, in dots. The area must lie within
                           the panel and not be empty. The default is the whole panel.
        quiet b            If true, the notice neither wakes an idle panel nor keeps one awake.
        splash b           If true, the notice is a splash screen. It is removed as soon as the
                           panel has anything else to show, which may be at once: a layer's picture,
                           a notice without this option, or a source that is drawn on and not all
                           black. It does not survive a crash of the daemon.
        follows t          The ID of the existing notice, of the same name, that this one updates,
                           such as the previous frame of an animation. The update keeps that ID.

      These options lay out the text:

        font s             A built-in bitmap font such as "6x10"; PostText lists them.
        size u             The height of a line, from 6 to 128 dots. It has no effect if a font is
                           given. With neither, the text gets the largest font that fits.
        align s            "left", "center" or "right". The default is as in PostText.
        valign s           "top", "middle" (the default) or "bottom".
        bar u              Adds a progress bar under the text, filled to this percentage (0 to 100).
        cut b              If true, a line that is too long is truncated instead of wrapping.
        scroll b           If true, a line that is too long scrolls sideways instead of wrapping.
                           This cannot be combined with "cut".
        speed u            The scrolling speed, from 1 to 200 dots per second. The default is 30.
        pause_ms u         The milliseconds, up to 3600000, that a scrolling line rests at its
                           beginning on each pass. By default it rests for half a second before the
                           first pass only.

      Fails with InvalidArgs if an option is unknown, has the wrong type or is out of range. Fails
      with LimitsExceeded if a string is too long, if there are more than 32 options, or if this
      would be the panel's 17th named notice. Fails with Superseded if the notice that "follows"
      identifies has been replaced, been cleared or timed out.
    -->
    <method name="PostTextWith">
      <arg name="text" type="s" direction="in"/>
      <arg name="options" type="a{sv}" direction="in"/>
      <arg name="id" type="t" direction="out"/>
      <arg name="missing" type="s" direction="out"/>
      <arg name="cut_off" type="b" direction="out"/>
    </method>

    <!--
      PostPictureWith:
      @width: The picture's width in pixels, at least 1.
      @height: The picture's height in pixels, at least 1.
      @pixels: Exactly width times height bytes, row by row; 0 is black and 255 is white.
      @options: Any of the options below, with exactly the types shown.
      @id: The notice's ID, which ListStack lists and the option "follows" takes.

      Posts a picture as a notice, like PostPicture but with more options. The picture is scaled to
      fit the notice's area. Requires root or the group video.

      The options name, priority, timeout_ms, program, area, quiet, splash and follows are described
      at PostTextWith. So are speed and pause_ms, which apply to this additional option:

        strips a(ubyau)    Lines that the client has rendered, and that the daemon scrolls over the
                           picture. A strip is up to 32 dots high, and repeats endlessly. Its fields
                           are: its top row within the notice; true to move to the right, or false
                           to move to the left; its shade (black below 128, and otherwise white);
                           and its columns, in the order in which they scroll into view. Each column
                           is a bit mask whose lowest bit is the top dot. A set bit is drawn in the
                           shade, and a clear bit is transparent.

      Fails with InvalidArgs if a side is not 1 to 8192 or the size does not match the pixels, or if
      an option is unknown, has the wrong type or is out of range. Fails with LimitsExceeded above
      2048 x 2048 pixels, 32 options, 128 strips or 100000 columns in all, if a string is too long,
      or if this would be the panel's 17th named notice. Fails with Superseded if the notice that
      "follows" identifies no longer exists.
    -->
    <method name="PostPictureWith">
      <arg name="width" type="u" direction="in"/>
      <arg name="height" type="u" direction="in"/>
      <arg name="pixels" type="ay" direction="in"/>
      <arg name="options" type="a{sv}" direction="in"/>
      <arg name="id" type="t" direction="out"/>
    </method>

    <!--
      ClearNotice:
      @name: The notice's name, or empty for the unnamed notice.

      Removes a notice, whichever client posted it, so that whatever lies below it reappears. It is
      not an error if there is no such notice. Requires root or the group video.
    -->
    <method name="ClearNotice">
      <arg name="name" type="s" direction="in"/>
    </method>

    <!--
      ListNotices:
      @notices: The name and priority of each notice. The unnamed notice has an empty name.

      Lists the panel's notices, from top to bottom. Requires root or the group video.
    -->
    <method name="ListNotices">
      <arg name="notices" type="a(si)" direction="out"/>
    </method>

    <!--
      NoticePicture:
      @name: The notice's name, or empty for the unnamed notice.
      @width: The width of the notice's area, in dots.
      @height: The height of the notice's area, in dots.
      @pixels: One byte per dot, row by row; 0 is black and 255 is white.

      Returns the picture of one notice, even if that notice is covered. The picture omits scrolling
      lines, and is not affected by Inverted. Requires root or the group video.

      Fails with InvalidArgs if there is no such notice.
    -->
    <method name="NoticePicture">
      <arg name="name" type="s" direction="in"/>
      <arg name="width" type="u" direction="out"/>
      <arg name="height" type="u" direction="out"/>
      <arg name="pixels" type="ay" direction="out"/>
    </method>

    <!--
      ListStack:
      @stack: One structure for each notice or layer, with the fields below.

      Lists the panel's notices and layers from top to bottom: menus, then notices, then ordinary
      layers. Any user may call this.

        kind s             "notice" or "layer".
        id t               The ID. A layer's ID is also the last element of its object path.
        name s             A notice's name, or the unique bus name of a layer's owner.
        program s          The program name that the client gave, or empty.
        priority i         The priority among the notices, or among the layers.
        area (uuuu)        The x, y, width and height, in dots.
        visible b          False for a layer that is hidden or has no picture yet. Anything else
                           counts as visible, even while it is covered.
        time left u        The milliseconds until a notice times out, or 0 if there is no timeout.
    -->
    <method name="ListStack">
      <arg name="stack" type="a(stssi(uuuu)bu)" direction="out"/>
    </method>

    <!--
      Wake:

      Wakes the panel if it is idle, regardless of wake_on in paneld.toml, and restarts its idle
      timer. This does not switch on a panel that is off. Requires root or the group video.

      Fails with Fault if the panel has failed, with Superseded if someone switches the power
      meanwhile, and with LimitsExceeded if 64 calls are already waiting in SetPower, Wake or
      Reinitialize.
    -->
    <method name="Wake"/>

    <!--
      Press:
      @key: The key's name: 1 to 32 bytes, without whitespace or control characters.
      @long: If true, the action "long" comes between "press" and "release", without any delay.

      Simulates a press and release of a key, which the panel need not have. This emits KeyDetails
      and Key, but never RealKey. Requires root or the group video. Fails with InvalidArgs if the
      name is invalid.
    -->
    <method name="Press">
      <arg name="key" type="s" direction="in"/>
      <arg name="long" type="b" direction="in"/>
    </method>

    <!--
      KeyDetails:
      @key: The key's name, as in the Key signal that follows.
      @action: "press", "long", "repeat" or "release", as in the Key signal that follows.
      @layers: The IDs of the layers that should handle the event, as in the Key signal.
      @real: True for a physical key, so that RealKey follows too. False for a call of Press.
      @user: The UID that called Press. It is 4294967295 if that is unknown, or for a real key.
      @menu_open: True if a layer whose Menu property is true was showing.

      Emitted just before each Key signal, with the event's origin and the state of the menu. Only
      root and the group video receive it. Trust it only if its sender owns the name
      org.paneld.Paneld1.
    -->
    <signal name="KeyDetails">
      <arg name="key" type="s"/>
      <arg name="action" type="s"/>
      <arg name="layers" type="at"/>
      <arg name="real" type="b"/>
      <arg name="user" type="u"/>
      <arg name="menu_open" type="b"/>
    </signal>

    <!--
      Key:
      @key: The key's name, such as "up", "select", or "clockwise" for a detent of a knob.
      @action: "press", "long" (after 0.8 s), "repeat" (every 0.15 s after that) or "release".
      @layers: The IDs of the layers that should handle the event.

      Emitted for each event of the panel's keys, knob and input devices, and for the events that
      Press simulates. A press that wakes a dark panel is not signalled, and a held key stops
      repeating after 20 s. Only root and the group video receive this signal. Trust it only if its
      sender owns the name org.paneld.Paneld1.

      A program that draws on a layer should ignore the event unless that layer is listed. If a menu
      is showing, the list holds only the top menu. Otherwise it holds each visible layer that has a
      picture and is not completely covered by another layer or a notice. The list is empty if the
      panel is off, and for a press that woke a dimmed panel that showed a menu.
    -->
    <signal name="Key">
      <arg name="key" type="s"/>
      <arg name="action" type="s"/>
      <arg name="layers" type="at"/>
    </signal>

    <!--
      RealKey:
      @key: The key's name, as in the preceding Key signal.
      @action: "press", "long", "repeat" or "release", as in the preceding Key signal.
      @layers: The IDs of the layers that should handle the event, as in the Key signal.

      Emitted after each Key signal that came from the panel's keys, knob or input devices, and
      never for Press. Listen to it for anything that the group video should not be able to trigger,
      such as a shutdown. Only root and the group video receive it. Trust it only if its sender owns
      the name org.paneld.Paneld1.
    -->
    <signal name="RealKey">
      <arg name="key" type="s"/>
      <arg name="action" type="s"/>
      <arg name="layers" type="at"/>
    </signal>

    <!--
      CreateLayer:
      @x: The layer's left edge, in dots from the left of the panel.
      @y: The layer's top edge, in dots from the top of the panel.
      @width: The layer's width in dots, at least 1.
      @height: The layer's height in dots, at least 1.
      @priority: A higher priority lies on top, and so does the newer of two equal layers.
      @layer: The new object, /org/paneld/Paneld1/layer/ID, which implements Layer1.

      Creates a layer: an opaque rectangle that lies over the source and under the notices. The
      layer shows from its first Present, and is removed when the caller disconnects from the bus.
      Requires root or the group video.

      Fails with InvalidArgs if the rectangle is empty or does not lie within the panel. Fails with
      LimitsExceeded if the panel already has 256 layers, or 128 from this caller.
    -->
    <method name="CreateLayer">
      <arg name="x" type="u" direction="in"/>
      <arg name="y" type="u" direction="in"/>
      <arg name="width" type="u" direction="in"/>
      <arg name="height" type="u" direction="in"/>
      <arg name="priority" type="i" direction="in"/>
      <arg name="layer" type="o" direction="out"/>
    </method>

    <!--
      Snapshot:
      @width: The panel's width in dots.
      @height: The panel's height in dots.
      @pixels: One byte per dot, row by row; 0 is black and 255 is white.

      Returns the picture that the daemon sends to the panel: the source as it was last read, with
      the layers and notices over it and Inverted applied. It contains only the shades that
      GreyLevels describes. Requires root or the group video.
    -->
    <method name="Snapshot">
      <arg name="width" type="u" direction="out"/>
      <arg name="height" type="u" direction="out"/>
      <arg name="pixels" type="ay" direction="out"/>
    </method>

    <!--
      Statistics:
      @counters: The counters below, by name. Later releases may add more.

      Returns the panel's counters. The last two are current counts. The others are totals, which
      start from 0 when the daemon starts or a reload restarts the panel. Any user may call this.

        frames             The frames for which data was sent to the panel.
        dropped_frames     The polls of the source that were skipped because the daemon was late.
        bytes              The bytes sent over SPI or I2C.
        transfers          The SPI transfers or I2C messages.
        bus_microseconds   The time spent on SPI or I2C, as estimated by the daemon's cost model.
        repairs            The periodic repairs, each of which resends all of the controller's
                           settings and memory.
        errors             The updates of the panel that failed.
        layers             The layers that the panel has now.
        notices            The notices that the panel has now.
    -->
    <method name="Statistics">
      <arg name="counters" type="a{st}" direction="out"/>
    </method>

    <!--
      Reinitialize:

      Resets and reinitialises the panel's controller, which makes the panel blink, and returns once
      that is done. A panel that is off is reset when it is next switched on. Requires root or the
      group video.

      Fails with Fault if the panel fails, with Superseded if someone switches the power meanwhile,
      and with LimitsExceeded if 64 calls are already waiting in SetPower, Wake or Reinitialize.
    -->
    <method name="Reinitialize"/>
  </interface>

  <!--
    org.paneld.Simulated1:

    Inspects a simulated small LCD or OLED. Only the simulator has this interface, on the same
    object as Cog1.
  -->
  <interface name="org.paneld.Simulated1">
    <!--
      Glass:
      @width: The panel's width in dots, after any rotation.
      @height: The panel's height in dots, after any rotation.
      @pixels: One byte per dot, row by row; 0 is black and 255 is white.

      Returns what the simulated glass shows. Unlike Snapshot in Cog1, the picture is decoded from
      the bytes that have reached the simulated controller. Any client that can reach the simulator
      may call this.

      Fails with org.freedesktop.DBus.Error.Failed if the panel has not started yet.
    -->
    <method name="Glass">
      <arg name="width" type="u" direction="out"/>
      <arg name="height" type="u" direction="out"/>
      <arg name="pixels" type="ay" direction="out"/>
    </method>
  </interface>

  <!--
    org.paneld.Tft1:

    The timing of an LVDS TFT's power sequence, and the TFT's keys. It is on the same object as
    Panel1, at /org/paneld/Paneld1/panel/NAME.
  -->
  <interface name="org.paneld.Tft1">
    <!--
      Intervals:

      The last measured length of each interval of the power sequence, in milliseconds. The keys are
      the datasheet's names: "T2" to "T9", and "T11". An interval is absent if it has not happened
      yet, or if one of its signals is not wired.
    -->
    <property name="Intervals" type="a{sd}" access="read"/>

    <!--
      Misses:

      The number of times that T2 (from VDD on to LVDS on) or T9 (from LVDS off to VDD off) exceeded
      its upper limit.
    -->
    <property name="Misses" type="u" access="read"/>

    <!--
      LastMiss:

      A description of the last time that T2 or T9 exceeded its upper limit, such as "T2 was missed
      at 61.5 ms". It is empty if that has not happened.
    -->
    <property name="LastMiss" type="s" access="read"/>

    <!--
      RealTime:

      True if the thread that runs the power sequence has real-time scheduling priority.
    -->
    <property name="RealTime" type="b" access="read"/>

    <!--
      Idle:

      True if the daemon has dimmed or darkened the backlight for lack of activity, or because it is
      the configured night. State stays "on".
    -->
    <property name="Idle" type="b" access="read"/>

    <!--
      Wake:

      Wakes the panel if it is idle, regardless of wake_on in paneld.toml, and restarts its idle
      timer. This does not switch on a panel that is off. Requires root or the group video.

      Fails with Fault if the panel has failed or has no video, with Superseded if someone switches
      the power meanwhile, and with LimitsExceeded if 64 calls are already waiting in SetPower, Wake
      or Reinitialize.
    -->
    <method name="Wake"/>

    <!--
      Press:
      @key: The key's name: 1 to 32 bytes, without whitespace or control characters.
      @long: If true, the action "long" comes between "press" and "release", without any delay.

      Simulates a press and release of a key, which the panel need not have. This emits Key, but
      never RealKey. Requires root or the group video. Fails with InvalidArgs if the name is
      invalid.
    -->
    <method name="Press">
      <arg name="key" type="s" direction="in"/>
      <arg name="long" type="b" direction="in"/>
    </method>

    <!--
      Key:
      @key: The key's name, such as "up", "select", or "clockwise" for a detent of a knob.
      @action: "press", "long" (after 0.8 s), "repeat" (every 0.15 s after that) or "release".
      @layers: Always empty, since a TFT has no layers.

      Emitted for each event of the panel's keys, knob and input devices, and for the events that
      Press simulates. A press that wakes a dark panel is not signalled, and a held key stops
      repeating after 20 s. Only root and the group video receive this signal. Trust it only if its
      sender owns the name org.paneld.Paneld1.
    -->
    <signal name="Key">
      <arg name="key" type="s"/>
      <arg name="action" type="s"/>
      <arg name="layers" type="at"/>
    </signal>

    <!--
      RealKey:
      @key: The key's name, as in the preceding Key signal.
      @action: "press", "long", "repeat" or "release", as in the preceding Key signal.
      @layers: Always empty, since a TFT has no layers.

      Emitted after each Key signal that came from the panel's keys, knob or input devices, and
      never for Press. Listen to it for anything that the group video should not be able to trigger,
      such as a shutdown. Only root and the group video receive it. Trust it only if its sender owns
      the name org.paneld.Paneld1.
    -->
    <signal name="RealKey">
      <arg name="key" type="s"/>
      <arg name="action" type="s"/>
      <arg name="layers" type="at"/>
    </signal>
  </interface>

  <!--
    org.paneld.Layer1:

    An opaque rectangle of a small LCD or OLED that one client draws in, at the path that
    CreateLayer returns. Only the connection that created the layer may call its methods or set its
    properties; any other gets AccessDenied.

    A layer survives a crash of the service. It is removed when its owner disconnects, when the
    service is restarted, and when a reload restarts its panel. Calls then fail with UnknownObject,
    and the client has to create a new layer.
  -->
  <interface name="org.paneld.Layer1">
    <!--
      Panel:

      The name of the panel that the layer is on.
    -->
    <property name="Panel" type="s" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
    </property>

    <!--
      Area:

      The layer's x, y, width and height, in dots from the top left of the panel.
    -->
    <property name="Area" type="(uuuu)" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
    </property>

    <!--
      Program:

      The name of the program that draws the layer, which ListStack lists. It is empty at first.
      Only the layer's creator may set it, and more than 64 bytes fail with LimitsExceeded.
    -->
    <property name="Program" type="s" access="readwrite"/>

    <!--
      Visible:

      Whether the layer is shown once it has a picture. It is true at first, and a hidden layer
      keeps its picture. Only the layer's creator may set it.
    -->
    <property name="Visible" type="b" access="readwrite"/>

    <!--
      Priority:

      The layer's priority, at first the one given to CreateLayer. A higher priority lies on top,
      and so does the newer of two equal layers. Only the layer's creator may set it.
    -->
    <property name="Priority" type="i" access="readwrite"/>

    <!--
      Menu:

      Whether the layer is a menu, which lies over all notices and ordinary layers. It is false at
      first. Only the layer's creator may set it.

      While a menu is showing, the Key signal lists only the top menu in its layers. Keys then wake
      the panel regardless of wake_on in paneld.toml, and a key that does wake it lists no layer.
    -->
    <property name="Menu" type="b" access="readwrite"/>

    <!--
      Present:
      @pixels: One byte for each dot of the layer, row by row; 0 is black and 255 is white.

      Replaces the layer's whole picture, dithering any grey that the panel cannot show. The call
      does not wait for the panel. The picture is sent at once if RefreshRate allows; otherwise the
      latest picture is sent with the next frame. Only the layer's creator may call this.

      Fails with InvalidArgs unless there are exactly as many bytes as the layer's width times its
      height, and with UnknownObject if the layer no longer exists.
    -->
    <method name="Present">
      <arg name="pixels" type="ay" direction="in"/>
    </method>

    <!--
      Destroy:

      Removes the layer and its object, so that whatever lies below it reappears. Only the layer's
      creator may call this.
    -->
    <method name="Destroy"/>
  </interface>
</node>
