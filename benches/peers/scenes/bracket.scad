// Each circle has the fewest segments that keep it within 0.01 mm.
module rod(r, h) cylinder(r = r, h = h, $fn = ceil(180 / acos(1 - 0.01 / r)));
difference() {
    union() { cube([80, 40, 5]); cube([5, 40, 30]); translate([35, 20, 0]) rod(10, 15); }
    translate([35, 20, 0]) rod(5, 15);
    for (y = [10, 30]) translate([0, y, 20]) rotate([0, 90, 0]) rod(3, 5);
}
