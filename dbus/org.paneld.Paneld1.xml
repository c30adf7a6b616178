<!DOCTYPE node PUBLIC "-//freedesktop//DTD D-BUS Object Introspection 1.0//EN"
  "http://www.freedesktop.org/standards/dbus/1.0/introspect.dtd">
<!-- The interfaces of the name org.paneld.Paneld1. The manual's api.md has examples, the errors and
     the limits. Pixels are one byte each, row by row: 0 is black and 255 white. -->
<node>
  <!-- On /org/paneld/Paneld1, which is also an org.freedesktop.DBus.ObjectManager. -->
  <interface name="org.paneld.Manager1">
    <!-- The daemon's version. -->
    <property name="Version" type="s" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
    </property>
    <!-- Reads the configuration again. A panel whose hardware changed is removed and added anew. A
         wrong configuration fails with InvalidConfiguration and changes nothing. -->
    <method name="Reload"/>
  </interface>

  <!-- On /org/paneld/Paneld1/panel/NAME, for every panel. -->
  <interface name="org.paneld.Panel1">
    <!-- Its name in the configuration. -->
    <property name="Name" type="s" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
    </property>
    <!-- The model of its module, or "custom". -->
    <property name="Model" type="s" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
    </property>
    <!-- "cog" or "tft". -->
    <property name="Kind" type="s" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
    </property>
    <!-- In dots, as programs draw it: after rotation. -->
    <property name="Width" type="u" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
    </property>
    <!-- Likewise. -->
    <property name="Height" type="u" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
    </property>
    <!-- An OLED counts as having one. Without one, Brightness is 0 and changing it fails with NotSupported. -->
    <property name="HasBacklight" type="b" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
    </property>
    <!-- "off", "starting", "on", "stopping" or "fault". From "fault" the daemon keeps trying. -->
    <property name="State" type="s" access="read"/>
    <!-- What is wrong and how to mend it, or empty. A panel that is on has one while, say, its
         source is missing, and a TFT that is off while it waits for its video. -->
    <property name="Fault" type="s" access="read"/>
    <!-- 0 (off) to 100, on a perceptual curve. During a fade, where it is going. -->
    <property name="Brightness" type="u" access="readwrite"/>
    <!-- Returns once it is so. Fails with Superseded if a later request for the other state takes
         over, and with Fault if the panel fails. A panel in "fault" is tried again at once.
         A TFT that lacks its video also gives Fault, and comes on by itself later. -->
    <method name="SetPower">
      <arg name="on" type="b" direction="in"/>
    </method>
    <!-- Adds -100 to 100 atomically. The result stops at 100, and on the way down at 1. -->
    <method name="StepBrightness">
      <arg name="step" type="i" direction="in"/>
      <arg name="fade_ms" type="u" direction="in"/>
      <arg name="brightness" type="u" direction="out"/>
    </method>
    <!-- Starts a fade from wherever the light is, and returns at once. -->
    <method name="FadeBrightness">
      <arg name="brightness" type="u" direction="in"/>
      <arg name="fade_ms" type="u" direction="in"/>
    </method>
    <!-- The names of its keys: the configured ones, its knob's, and those that its input devices can
         send just now. -->
    <method name="ListKeys">
      <arg name="keys" type="as" direction="out"/>
    </method>
  </interface>

  <!-- Beside Panel1, for a small LCD or OLED. -->
  <interface name="org.paneld.Cog1">
    <!-- The path of the built-in framebuffer, or empty if the source is another. -->
    <property name="Framebuffer" type="s" access="read"/>
    <!-- "dark" or "light": the ground to draw on now, to match what paneld draws. On an OLED that has
         no theme set it follows Inverted, so that the glass shows light on dark. -->
    <property name="Theme" type="s" access="read"/>
    <!-- How many shades it shows, evenly spaced from 0 to 255: 2, or on a grey OLED 16, which are
         the multiples of 17. Any other shade is dithered between the two next to it. -->
    <property name="GreyLevels" type="u" access="read"/>
    <!-- It has dimmed itself, as nothing has happened. State stays "on". -->
    <property name="Idle" type="b" access="read"/>
    <!-- 0 to 100; 50 is the datasheet's voltage, or an OLED's usual current. -->
    <property name="Contrast" type="u" access="readwrite"/>
    <!-- Swaps dark and light in all that is shown. -->
    <property name="Inverted" type="b" access="readwrite"/>
    <!-- The most frames a second, 1 to 120. It is not saved. -->
    <property name="RefreshRate" type="u" access="readwrite"/>
    <!-- Adds -100 to 100 atomically. The result stops at 0 and 100. -->
    <method name="StepContrast">
      <arg name="step" type="i" direction="in"/>
      <arg name="contrast" type="u" direction="out"/>
    </method>
    <!-- PostText with no name, priority 0, and the type and alignment left to the daemon. -->
    <method name="ShowText">
      <arg name="text" type="s" direction="in"/>
      <arg name="timeout_ms" type="u" direction="in"/>
    </method>
    <!-- PostPicture with no name and priority 0. -->
    <method name="ShowPicture">
      <arg name="width" type="u" direction="in"/>
      <arg name="height" type="u" direction="in"/>
      <arg name="pixels" type="ay" direction="in"/>
      <arg name="timeout_ms" type="u" direction="in"/>
    </method>
    <!-- Takes down the notice that has no name. -->
    <method name="Clear"/>
    <!-- Posts a notice, which covers the source and all layers. It outlives its caller: until the
         time-out (0 is none), ClearNotice, or the next of the same name, which may be empty. The
         highest priority shows, and of equal ones that which first came last.
         font is a size like "6x10", or empty for the largest that fits. align is "left", "center",
         "right" or empty. With scroll, a line that is too long moves instead of wrapping.
         missing holds the characters that have no glyph. -->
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
    <!-- Likewise with a picture, which is scaled to fit on the theme's ground and dithered. -->
    <method name="PostPicture">
      <arg name="name" type="s" direction="in"/>
      <arg name="priority" type="i" direction="in"/>
      <arg name="timeout_ms" type="u" direction="in"/>
      <arg name="width" type="u" direction="in"/>
      <arg name="height" type="u" direction="in"/>
      <arg name="pixels" type="ay" direction="in"/>
    </method>
    <!-- PostText with options. An unknown one is refused. id is the notice's, as in ListStack.
           name s, priority i, timeout_ms u, font s, align s, scroll b    as for PostText
           size u          the height of a line, 6 to 128, unless there is a font
           valign s        "top", "middle" or "bottom"
           bar u           0 to 100: a bar under the words
           cut b           a line that is too long is cut instead of wrapping
           speed u         1 to 200: the dots a second of a line that scrolls
           pause_ms u      how long its beginning stands still in each round
           program s       what posts it, for ListStack
           area (uuuu)     x, y, width and height; what is below shows around it
           quiet b         it neither wakes an idle panel nor keeps one awake
           follows t       the id of a notice that this is the next frame of. If that has been
                           replaced or cleared, this fails with Superseded -->
    <method name="PostTextWith">
      <arg name="text" type="s" direction="in"/>
      <arg name="options" type="a{sv}" direction="in"/>
      <arg name="id" type="t" direction="out"/>
      <arg name="missing" type="s" direction="out"/>
      <arg name="cut_off" type="b" direction="out"/>
    </method>
    <!-- PostPicture with the options name, priority, timeout_ms, program, area, quiet and follows, and:
           strips a(ubyau)  lines that scroll over it, with speed and pause_ms. Each has its top row,
                            whether it moves to the right, its shade, and its columns, whose lowest
                            bit is the top dot -->
    <method name="PostPictureWith">
      <arg name="width" type="u" direction="in"/>
      <arg name="height" type="u" direction="in"/>
      <arg name="pixels" type="ay" direction="in"/>
      <arg name="options" type="a{sv}" direction="in"/>
      <arg name="id" type="t" direction="out"/>
    </method>
    <!-- Takes down the notice of this name, if there is one. The one below it returns. -->
    <method name="ClearNotice">
      <arg name="name" type="s" direction="in"/>
    </method>
    <!-- Each notice's name and priority, the one that shows first. -->
    <method name="ListNotices">
      <arg name="notices" type="a(si)" direction="out"/>
    </method>
    <!-- The picture of the notice of this name, without its strips, and before Inverted. -->
    <method name="NoticePicture">
      <arg name="name" type="s" direction="in"/>
      <arg name="width" type="u" direction="out"/>
      <arg name="height" type="u" direction="out"/>
      <arg name="pixels" type="ay" direction="out"/>
    </method>
    <!-- All that lies over the source, from the top. Each has its kind ("notice" or "layer"), its id
         (a layer's ends its path), its name (a layer's is its owner's on the bus), its program,
         priority and area, whether it shows anything, and the milliseconds left, or 0. -->
    <method name="ListStack">
      <arg name="stack" type="a(stssi(uuuu)bu)" direction="out"/>
    </method>
    <!-- Wakes an idle panel, whatever wake_on says, and starts the idle time anew. -->
    <method name="Wake"/>
    <!-- Presses a key of any name and lets it go. That gives Key, but never RealKey. -->
    <method name="Press">
      <arg name="key" type="s" direction="in"/>
      <arg name="long" type="b" direction="in"/>
    </method>
    <!-- Comes just before each Key. real is whether a RealKey follows. Otherwise user is the user id
         that called Press, or 4294967295 if that is not known. menu_open is whether a layer with
         Menu was showing. -->
    <signal name="KeyDetails">
      <arg name="key" type="s"/>
      <arg name="action" type="s"/>
      <arg name="layers" type="at"/>
      <arg name="real" type="b"/>
      <arg name="user" type="u"/>
      <arg name="menu_open" type="b"/>
    </signal>
    <!-- Only root and the group video receive it. action is "press", "long" (after 0.8 s), "repeat"
         (every 0.15 s after that) or "release". layers has the ids of those that nothing covers; a
         program whose layer is not among them should ignore it. A press that wakes a dark panel is
         not signalled. -->
    <signal name="Key">
      <arg name="key" type="s"/>
      <arg name="action" type="s"/>
      <arg name="layers" type="at"/>
    </signal>
    <!-- Follows each Key that came from the panel's keys, knob or input devices rather than from
         Press. Listen to it for anything that the group video should not be able to set off. Believe
         either signal only if its sender owns the name org.paneld.Paneld1. -->
    <signal name="RealKey">
      <arg name="key" type="s"/>
      <arg name="action" type="s"/>
      <arg name="layers" type="at"/>
    </signal>
    <!-- Makes an opaque rectangle over the source, within the panel. Higher priorities lie on top,
         and of equal ones the newer. It shows from its first Present, and goes when its creator
         leaves the bus. -->
    <method name="CreateLayer">
      <arg name="x" type="u" direction="in"/>
      <arg name="y" type="u" direction="in"/>
      <arg name="width" type="u" direction="in"/>
      <arg name="height" type="u" direction="in"/>
      <arg name="priority" type="i" direction="in"/>
      <arg name="layer" type="o" direction="out"/>
    </method>
    <!-- The picture that the glass is given, in black and white, with Inverted applied. The source
         is as it was last read. -->
    <method name="Snapshot">
      <arg name="width" type="u" direction="out"/>
      <arg name="height" type="u" direction="out"/>
      <arg name="pixels" type="ay" direction="out"/>
    </method>
    <!-- Counts since the panel was started: frames (those that took the bus), dropped_frames,
         bytes, transfers, bus_microseconds (by the cost model), repairs and errors; and the layers
         and notices that exist now. More may be added. -->
    <method name="Statistics">
      <arg name="counters" type="a{st}" direction="out"/>
    </method>
    <!-- Resets the controller and starts it afresh, which blinks. Returns when that is done; a
         panel that is off does it when it is next switched on. -->
    <method name="Reinitialize"/>
  </interface>

  <!-- Beside Cog1, in the simulator only. -->
  <interface name="org.paneld.Simulated1">
    <!-- Like Snapshot, but decoded from the bytes that have reached the simulated controller. -->
    <method name="Glass">
      <arg name="width" type="u" direction="out"/>
      <arg name="height" type="u" direction="out"/>
      <arg name="pixels" type="ay" direction="out"/>
    </method>
  </interface>

  <!-- Beside Panel1, for an LVDS TFT. -->
  <interface name="org.paneld.Tft1">
    <!-- The last measured length of each interval of the sequence, in milliseconds, by names like
         "T2". One that has not happened yet, or has a signal that is not wired, is absent. -->
    <property name="Intervals" type="a{sd}" access="read"/>
    <!-- How often the upper limit of T2 or T9 was missed. -->
    <property name="Misses" type="u" access="read"/>
    <!-- The last of those in words, or empty. -->
    <property name="LastMiss" type="s" access="read"/>
    <!-- Whether the sequence runs at real-time priority. -->
    <property name="RealTime" type="b" access="read"/>
    <!-- It has dimmed its backlight, as nothing has happened. State stays "on". -->
    <property name="Idle" type="b" access="read"/>
    <!-- As in Cog1. A TFT that lacks its video gives Fault. -->
    <method name="Wake"/>
    <!-- As in Cog1. -->
    <method name="Press">
      <arg name="key" type="s" direction="in"/>
      <arg name="long" type="b" direction="in"/>
    </method>
    <!-- As in Cog1. A TFT has no layers, so that list is empty. -->
    <signal name="Key">
      <arg name="key" type="s"/>
      <arg name="action" type="s"/>
      <arg name="layers" type="at"/>
    </signal>
    <!-- As in Cog1. -->
    <signal name="RealKey">
      <arg name="key" type="s"/>
      <arg name="action" type="s"/>
      <arg name="layers" type="at"/>
    </signal>
  </interface>

  <!-- On the path that CreateLayer returns. Only its creator may call its methods or set its
       properties. -->
  <interface name="org.paneld.Layer1">
    <!-- The name of its panel. -->
    <property name="Panel" type="s" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
    </property>
    <!-- x, y, width and height. -->
    <property name="Area" type="(uuuu)" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
    </property>
    <!-- What draws it, for ListStack. -->
    <property name="Program" type="s" access="readwrite"/>
    <!-- True at first. -->
    <property name="Visible" type="b" access="readwrite"/>
    <!-- Higher lies on top. -->
    <property name="Priority" type="i" access="readwrite"/>
    <!-- It lies over the notices and all other layers. While it shows, it alone is among a key's layers,
         keys wake the panel whatever wake_on says, and one that does so is for no layer. -->
    <property name="Menu" type="b" access="readwrite"/>
    <!-- Swaps the whole picture, of width times height pixels; greys are dithered. It goes out at
         once if the refresh rate allows, and else the latest one does when it may. -->
    <method name="Present">
      <arg name="pixels" type="ay" direction="in"/>
    </method>
    <!-- Removes the layer. -->
    <method name="Destroy"/>
  </interface>
</node>
