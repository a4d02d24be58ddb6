% rsbf_qcqp, and rsbf_sdr's limits on V, with arguments in each of MATLAB's shapes.
1;
function said = refusal(f), try, f(); said = ''; catch problem, said = problem.message; end, end
function refused(words, varargin)
    said = refusal(@() rsbf_qcqp(varargin{:})); assert(any(regexp(said, words)), 'got: %s', said);
end
function x = gives(value, varargin)
    [x, r] = rsbf_qcqp(varargin{:});
    assert(strcmp(r.status, 'optimal') && abs(r.value - value) < 1e-5 && iscolumn(x) && islogical(r.bound_proven));
end
I = eye(2); I3 = eye(3); b = [3; 4i];
assert(norm(gives(10, 'maximize', [], 'linear', b, 'norm_at_most', 2) - 0.4 * b) < 1e-4);
gives(-10, 'Minimize', 0, 'linear', b.', 'norm-at-most', 2);
gives(-6.25, 'minimize', speye(2), 'linear', sparse(b));
gives(-2, 'minimize', single(2), 'linear', int8(-4));
assert(isreal(gives(3, 'maximize', 0, 'linear', b, 'modulus_at_most', 1, 'real', true)));
gives(7, 'maximize', 0, 'linear', b, 'modulus', [1 1], 'real', [true; false], 'seed', 3);
for limits = {[1 0; 1 1], {[1; 1], [0 1]}, cat(3, [1; 1], [0; 1])}     % x1 + x2 <= 1 and x2 <= 3
    gives(4, 'maximize', 0, 'linear', [1; 2], 'subject_to_linear', limits{1}, 'at_most', [1 3], 'real', 1);
end
gives(2, 'maximize', 0, 'linear', [1; 1; 0], 'subject_to_linear', I3(1:2, :), 'at_most', 1);
assert(any(strfind(lastwarn(), 'read by its rows')));
gives(7, 'maximize', 0, 'linear', [1; 1], 'subject_to', {I, []}, 'subject_to_linear', {0, [1; 0]}, 'at_most', {25, 3});
gives(3, 'maximize', 0, 'linear', [1; 0], 'subject_to', {[]}, 'subject_to_linear', {[1; 0]}, 'at_most', 3);
gives(7, 'maximize', 0, 'linear', [1; 1], 'cones', {I, [1 0]}, 'cones_plus', {[], 1}, 'cones_at_most', [5 4]);
gives(5, 'maximize', 0, 'linear', [1; 1], 'cones', cat(3, [1 0], [0 1]), 'cones_plus', [1 2], 'cones_at_most', 4);
gives(3, 'maximize', 0, 'linear', [1; 0], 'cones', cat(3, I, I), 'cones_plus', [1 -5; 0 0], 'cones_at_most', 4);
gives(4, 'maximize', 0, 'linear', [1; 0], 'cones', cat(3, I, I), 'cones_plus', 0, 'cones_at_most', 4);
gives(25, 'minimize', I, 'cones', I, 'cones_plus', -b);
gives(11, 'maximize', 0, 'linear', [3 1 4], 'norm_at_most', [1 2], 'groups', {'b', 'a', 'b'});
gives(11, 'maximize', 0, 'linear', [3 1 4], 'norm_at_most', [1 2], 'groups', [7; 2; 7]);
gives(log(8) / 2, 'logs_linear', I, 'log_weights', I, 'norm_at_most', 4);
gives(0.5, 'maximize', -cat(3, I, I), 'linear', 2 * I);
[x, r] = rsbf_qcqp('minimize', I, 'subject_to', I, 'at_most', -1);
assert(strcmp(r.status, 'infeasible') && all(isnan(x)) && r.value == Inf);
refused('linear is 3.+4, but to match minimize it must be 2.+1 or 2.+K', 'minimize', I, 'linear', ones(3, 4));
refused('linear.2. is 3.+1', 'minimize', I, 'linear', {b, ones(3, 1)});
refused('cones is 4.+3.+5, .* m.+2', 'minimize', I, 'cones', ones(4, 3, 5));
refused('cones_plus is 3.+1', 'minimize', I, 'cones', I, 'cones_plus', ones(3, 1));
refused('linear has NaN', 'minimize', I, 'linear', [1; NaN]);
refused('linear must hold numbers', 'minimize', I, 'linear', 'b');
refused('unbounded', 'maximize', 0, 'linear', b);
refused('twice', 'minimize', I, 'cones', I, 'cones', I);
refused('did you mean .norm_at_most', 'minimize', I, 'norm_at_mst', 1);
[v, r] = rsbf_sdr('maximize', b * b', 'trace', 2); assert(abs(r.value - 50) < 1e-3 && abs(v' * v - 2) < 1e-6);
[~, r] = rsbf_sdr('maximize', ones(2), 'diagonal', [1; 4]); assert(abs(r.value - 9) < 1e-4);
[~, r] = rsbf_sdr('minimize', I, 'subject_to', b * b', 'at_least', 50, 'trace', Inf); assert(abs(r.value - 2) < 1e-4);
assert(isequal(rsbf_sdr('maximize', [0 -1; -1 0], 'real', true), [-1; 1]));
disp('all ran');
