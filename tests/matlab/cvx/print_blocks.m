function print_blocks(g, names)
% A line for each block of script_block.m: its name, status and values. from_cvx.txt holds those of real CVX.
if nargin < 2
    names = regexp(fileread(which('script_block')), 'case ''(\w+)''', 'tokens');
    names = [names{:}];
end
for name = names
    try
        [values, status] = script_block(name{1}, g);
        fprintf('block %s %s%s\n', name{1}, status, sprintf(' %.10g', full(real(values))));
    catch problem
        fprintf('block %s Error: %s\n', name{1}, problem.message);
    end
end
end
