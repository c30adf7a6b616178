/*
 * Uses /dev/fb0 as LVGL's fbdev driver does, and flips pages as SDL does.
 *
 * The program makes the left half of the first page white, and the right half of the second page.
 * It then flips to the second page, and then blanks the screen. After each of these three steps it
 * prints a word and waits for a line on stdin.
 *
 * With a number as its argument, it instead moves the white bar for ever, at that many frames a
 * second.
 */
#include <assert.h>
#include <fcntl.h>
#include <linux/fb.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

static struct fb_var_screeninfo var;
static struct fb_fix_screeninfo fix;
static char *memory;

/* Fills `page` with black, except for a white bar of half its width that starts at x = `left`. */
static void draw(unsigned page, unsigned left)
{
	unsigned bytes = var.bits_per_pixel / 8;
	char *row = memory + page * var.yres * fix.line_length;

	for (unsigned y = 0; y < var.yres; y++, row += fix.line_length) {
		memset(row, 0, fix.line_length);
		memset(row + left * bytes, 0xff, var.xres / 2 * bytes);
	}
}

/* Prints `word`, and waits for a line or the end of stdin. */
static void step(const char *word)
{
	puts(word);
	fflush(stdout);
	for (int c = 0; c != '\n' && c != EOF;)
		c = getchar();
}

int main(int argc, char **argv)
{
	struct stat by_name, by_descriptor;
	unsigned screen = 0;
	int fb = open(getenv("FRAMEBUFFER"), O_RDWR);

	assert(fb >= 0 && !access("/dev/fb0", W_OK));
	assert(!stat("/dev/fb0", &by_name) && !fstat(fb, &by_descriptor));
	assert(S_ISCHR(by_name.st_mode) && major(by_descriptor.st_rdev) == 29);
	assert(!ioctl(fb, FBIOBLANK, FB_BLANK_UNBLANK) && !ioctl(fb, FBIOGET_VSCREENINFO, &var));
	var.yres_virtual = 1000 * var.yres;
	assert(!ioctl(fb, FBIOPUT_VSCREENINFO, &var) && var.yres_virtual == var.yres);
	var.yres_virtual = 2 * var.yres;
	assert(!ioctl(fb, FBIOPUT_VSCREENINFO, &var) && !ioctl(fb, FBIOGET_FSCREENINFO, &fix));
	memory = mmap(NULL, fix.smem_len, PROT_READ | PROT_WRITE, MAP_SHARED, fb, 0);
	assert(memory != MAP_FAILED && fix.visual == FB_VISUAL_TRUECOLOR);

	draw(0, 0);
	for (unsigned frame = 1; argc > 1; frame++) {
		usleep(1000000 / atoi(argv[1]));
		draw(0, frame % (var.xres / 2));
	}
	draw(1, var.xres / 2);
	step("drawn");
	var.yoffset = var.yres;
	assert(!ioctl(fb, FBIO_WAITFORVSYNC, &screen) && !ioctl(fb, FBIOPAN_DISPLAY, &var));
	step("flipped");
	assert(!ioctl(fb, FBIOBLANK, FB_BLANK_POWERDOWN));
	step("blanked");
	return 0;
}
