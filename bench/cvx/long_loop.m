function value = long_loop(count, asks)
% One constraint in each turn, and perhaps a question about its side.
cvx_begin
variables amplitude(count) slack(count)
for k = 1:count
    side = 2 * amplitude(k) + slack(k);
    if ~asks || isreal(side)
        side >= 1 + sin(k);
    end
end
minimize(3 * sum(amplitude) + sum_square(slack))
cvx_end
value = cvx_optval;
end
