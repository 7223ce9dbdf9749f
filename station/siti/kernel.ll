; One pass over a band of rows, 16 pixels at a time. kernels.py says what it computes, and its
; NumPy kernel does the same. LLVM fits the vectors to the processor at hand.
; A row's last vector is moved back to end with the row, and the lanes seen before are left out.

; Each turn looks up one row, and takes the gradient of the three rows above it. So %plane has three
; spare rows before it, and one more turn looks up the last row again.
define void @measure(ptr %luma, i64 %stride, i64 %rows, i64 %width, i64 %own_rows,
                     ptr %table, i32 %black, i32 %white, ptr %plane, ptr %totals) {
entry:
  %last = sub i64 %rows, 1
  %motion_totals = getelementptr double, ptr %totals, i64 2
  %spare = getelementptr double, ptr %totals, i64 5
  br label %turn
turn:
  %y = phi i64 [0, %entry], [%next_y, %turn]
  %new_y = call i64 @llvm.umin.i64(i64 %y, i64 %last)
  %luma_at = mul i64 %new_y, %stride
  %luma_row = getelementptr i8, ptr %luma, i64 %luma_at
  %row_at = mul i64 %new_y, %width
  %row = getelementptr i32, ptr %plane, i64 %row_at
  %top_y = sub i64 %y, 3
  %top_at = mul i64 %top_y, %width
  %top = getelementptr i32, ptr %plane, i64 %top_at
  ; Sums that do not count go to spare places. The next band counts the rows that the two share.
  %own = icmp ult i64 %y, %own_rows
  %motion = select i1 %own, ptr %motion_totals, ptr %spare
  %inside = icmp sge i64 %top_y, 0
  %edges = select i1 %inside, ptr %totals, ptr %spare
  call void @measure_row(ptr %luma_row, i64 %width, ptr %table, i32 %black, i32 %white,
                         ptr %row, ptr %motion, ptr %top, ptr %edges)
  %next_y = add i64 %y, 1
  %more = icmp ult i64 %y, %rows
  br i1 %more, label %turn, label %end
end:
  ret void
}

; The sums of changes and of their squares, the same of magnitudes, and the count of pixels outside.
%Pair = type { <16 x double>, <16 x double> }
%Sums = type { %Pair, %Pair, <16 x i32> }

; Replaces %row of the last frame's levels. Adds the changes, their squares, and the pixels outside
; black to white to %motion. Adds the gradient's magnitudes and their squares to %edges.
define internal void @measure_row(ptr %luma, i64 %width, ptr %table, i32 %black, i32 %white,
                                  ptr %row, ptr %motion, ptr %top, ptr %edges) {
entry:
  %sums = alloca %Sums
  store %Sums zeroinitializer, ptr %sums
  %last = sub i64 %width, 16
  %last_window = sub i64 %last, 2
  br label %whole
whole:
  %at = phi i64 [0, %entry], [%next, %whole]
  call void @step(ptr %luma, i64 %width, ptr %table, i32 %black, i32 %white, ptr %row, ptr %top,
                  ptr %sums, i64 %at, i64 %at, <16 x i1> splat (i1 1), <16 x i1> splat (i1 1))
  %next = add i64 %at, 16
  %fits = icmp ule i64 %next, %last_window
  br i1 %fits, label %whole, label %rest
rest:
  %from = phi i64 [%next, %whole], [%after, %rest]
  %x = call i64 @llvm.umin.i64(i64 %from, i64 %last)
  %fresh = call <16 x i1> @fresh_lanes(i64 %from, i64 %x)
  %fresh_windows = call <16 x i1> @fresh_lanes(i64 %from, i64 %last_window)
  call void @step(ptr %luma, i64 %width, ptr %table, i32 %black, i32 %white, ptr %row, ptr %top,
                  ptr %sums, i64 %x, i64 %last_window, <16 x i1> %fresh, <16 x i1> %fresh_windows)
  %after = add i64 %from, 16
  %more = icmp ult i64 %after, %width
  br i1 %more, label %rest, label %end
end:
  %all = load %Sums, ptr %sums
  %changes = extractvalue %Sums %all, 0, 0
  %change_squares = extractvalue %Sums %all, 0, 1
  %magnitudes = extractvalue %Sums %all, 1, 0
  %magnitude_squares = extractvalue %Sums %all, 1, 1
  %outside = extractvalue %Sums %all, 2
  %count = uitofp <16 x i32> %outside to <16 x double>
  call void @add_to(ptr %motion, i64 0, <16 x double> %changes)
  call void @add_to(ptr %motion, i64 1, <16 x double> %change_squares)
  call void @add_to(ptr %motion, i64 2, <16 x double> %count)
  call void @add_to(ptr %edges, i64 0, <16 x double> %magnitudes)
  call void @add_to(ptr %edges, i64 1, <16 x double> %magnitude_squares)
  ret void
}

; The 16 pixels from %x and the 16 windows from %window. They are taken together, so that the
; processor looks up and waits for memory while it takes square roots.
define internal void @step(ptr %luma, i64 %width, ptr %table, i32 %black, i32 %white, ptr %row,
                           ptr %top, ptr %sums, i64 %x, i64 %window,
                           <16 x i1> %fresh, <16 x i1> %fresh_windows) alwaysinline {
  %root = call <16 x float> @sobel(ptr %top, i64 %width, i64 %window)
  %kept = select <16 x i1> %fresh_windows, <16 x float> %root, <16 x float> zeroinitializer
  %magnitude = fpext <16 x float> %kept to <16 x double>
  %magnitudes = getelementptr %Sums, ptr %sums, i64 0, i32 1
  call void @add_with_square(ptr %magnitudes, <16 x double> %magnitude)

  %pixels_at = getelementptr $pixel, ptr %luma, i64 %x
  %pixels = load <16 x $pixel>, ptr %pixels_at, align 1
  %codes = zext <16 x $pixel> %pixels to <16 x i32>
  ; Lane by lane: that is no slower than the processor's own gather, and on some much quicker.
  %found0 = freeze <16 x i32> poison
  $look_ups
  %row_at = getelementptr i32, ptr %row, i64 %x
  ; The processor's own prefetching stops at each page's end. No address is wrong for a prefetch.
  %levels_ahead = getelementptr i8, ptr %row_at, i64 2048
  call void @llvm.prefetch.p0(ptr %levels_ahead, i32 0, i32 3, i32 1)
  %pixels_ahead = getelementptr i8, ptr %pixels_at, i64 4096
  call void @llvm.prefetch.p0(ptr %pixels_ahead, i32 0, i32 3, i32 1)
  %old = load <16 x i32>, ptr %row_at, align 4
  store <16 x i32> %found16, ptr %row_at, align 4

  ; In a lane seen before, the old level is the new one already.
  %step = sub <16 x i32> %found16, %old
  %change = sitofp <16 x i32> %step to <16 x double>
  call void @add_with_square(ptr %sums, <16 x double> %change)

  %span = sub i32 %white, %black
  %blacks = call <16 x i32> @repeat(i32 %black)
  %spans = call <16 x i32> @repeat(i32 %span)
  %above_black = sub <16 x i32> %codes, %blacks ; Below black, it wraps around.
  %beyond = icmp ugt <16 x i32> %above_black, %spans
  %counted = and <16 x i1> %beyond, %fresh
  %outside_at = getelementptr %Sums, ptr %sums, i64 0, i32 2
  %outside = load <16 x i32>, ptr %outside_at
  %raised = add <16 x i32> %outside, splat (i32 1)
  %outside1 = select <16 x i1> %counted, <16 x i32> %raised, <16 x i32> %outside
  store <16 x i32> %outside1, ptr %outside_at
  ret void
}

define internal void @add_with_square(ptr %pair, <16 x double> %value) alwaysinline {
  %sum = load <16 x double>, ptr %pair
  %sum1 = fadd <16 x double> %sum, %value
  store <16 x double> %sum1, ptr %pair
  %squares_at = getelementptr %Pair, ptr %pair, i64 0, i32 1
  %squares = load <16 x double>, ptr %squares_at
  %squares1 = call <16 x double> @llvm.fmuladd.v16f64(
      <16 x double> %value, <16 x double> %value, <16 x double> %squares)
  store <16 x double> %squares1, ptr %squares_at
  ret void
}

define internal <16 x i32> @look_up_lane(<16 x i32> %found, ptr %pixels, ptr %table,
                                         i64 %lane) alwaysinline {
  %pixel_at = getelementptr $pixel, ptr %pixels, i64 %lane
  %pixel = load $pixel, ptr %pixel_at, align 1
  %code = zext $pixel %pixel to i64
  %level_at = getelementptr i32, ptr %table, i64 %code
  %level = load i32, ptr %level_at
  %result = insertelement <16 x i32> %found, i32 %level, i64 %lane
  ret <16 x i32> %result
}

; The magnitudes of Sobel's gradient, for the windows whose top left corners are from %x in %top.
define internal <16 x float> @sobel(ptr %top, i64 %width, i64 %x) alwaysinline {
  %middle = getelementptr i32, ptr %top, i64 %width
  %bottom = getelementptr i32, ptr %middle, i64 %width
  %nw = call <16 x i32> @levels(ptr %top, i64 %x, i64 0)
  %n = call <16 x i32> @levels(ptr %top, i64 %x, i64 1)
  %ne = call <16 x i32> @levels(ptr %top, i64 %x, i64 2)
  %w = call <16 x i32> @levels(ptr %middle, i64 %x, i64 0)
  %e = call <16 x i32> @levels(ptr %middle, i64 %x, i64 2)
  %sw = call <16 x i32> @levels(ptr %bottom, i64 %x, i64 0)
  %s = call <16 x i32> @levels(ptr %bottom, i64 %x, i64 1)
  %se = call <16 x i32> @levels(ptr %bottom, i64 %x, i64 2)
  %falling = sub <16 x i32> %se, %nw
  %rising = sub <16 x i32> %ne, %sw
  %corners_across = add <16 x i32> %falling, %rising
  %corners_down = sub <16 x i32> %falling, %rising
  %across = call <16 x float> @gradient(<16 x i32> %corners_across, <16 x i32> %w, <16 x i32> %e)
  %down = call <16 x float> @gradient(<16 x i32> %corners_down, <16 x i32> %n, <16 x i32> %s)
  %across2 = fmul <16 x float> %across, %across
  %both2 = call <16 x float> @llvm.fmuladd.v16f32(
      <16 x float> %down, <16 x float> %down, <16 x float> %across2)
  %root = call <16 x float> @llvm.sqrt.v16f32(<16 x float> %both2)
  ret <16 x float> %root
}

; corners + 2 (to - from)
define internal <16 x float> @gradient(<16 x i32> %corners, <16 x i32> %from,
                                       <16 x i32> %to) alwaysinline {
  %step = sub <16 x i32> %to, %from
  %twice = add <16 x i32> %step, %step
  %whole = add <16 x i32> %corners, %twice
  %result = sitofp <16 x i32> %whole to <16 x float>
  ret <16 x float> %result
}

define internal <16 x i32> @levels(ptr %row, i64 %x, i64 %right) alwaysinline {
  %column = add i64 %x, %right
  %at = getelementptr i32, ptr %row, i64 %column
  %result = load <16 x i32>, ptr %at, align 4
  ret <16 x i32> %result
}

; Which lanes of a vector that starts at %x lie at %from or after it.
define internal <16 x i1> @fresh_lanes(i64 %from, i64 %x) alwaysinline {
  %seen = sub i64 %from, %x
  %seen32 = trunc i64 %seen to i32
  %first = call <16 x i32> @repeat(i32 %seen32)
  %result = icmp sle <16 x i32> %first,
      <i32 0, i32 1, i32 2, i32 3, i32 4, i32 5, i32 6, i32 7,
       i32 8, i32 9, i32 10, i32 11, i32 12, i32 13, i32 14, i32 15>
  ret <16 x i1> %result
}

define internal <16 x i32> @repeat(i32 %value) alwaysinline {
  %one = insertelement <16 x i32> poison, i32 %value, i32 0
  %all = shufflevector <16 x i32> %one, <16 x i32> poison, <16 x i32> zeroinitializer
  ret <16 x i32> %all
}

define internal void @add_to(ptr %totals, i64 %index, <16 x double> %lanes) alwaysinline {
  %at = getelementptr double, ptr %totals, i64 %index
  %old = load double, ptr %at
  %new = call reassoc double @llvm.vector.reduce.fadd.v16f64(double %old, <16 x double> %lanes)
  store double %new, ptr %at
  ret void
}
